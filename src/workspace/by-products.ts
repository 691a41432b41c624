import { lstat } from "node:fs/promises";
import { join, posix } from "node:path";
import { isLockFile } from "../core/lock-file.ts";
import { selfAndParents } from "./names.ts";

/** Never a change, even where the repository forgot to ignore them. */
export const INSTALLED = [
  "node_modules",
  ".venv",
  "__pycache__",
  ".pytest_cache",
  ".mypy_cache",
  ".ruff_cache",
  ".tox",
];
const LITTER = [
  "*.egg-info",
  "*.pyc",
  ".eslintcache",
  "*.tsbuildinfo",
  ".pnp.*",
  "**/.yarn/cache",
  "**/.yarn/unplugged",
];
export const EXCLUDED = [...INSTALLED, ...LITTER, "**/.yarn/install-state.gz", ".gradle"];
/** Folders that are build output only when they stand beside one of these files. */
const BUILD_OUTPUT = new Map([
  ["target", ["Cargo.toml", "pom.xml"]],
  ["build", ["build.gradle", "build.gradle.kts"]],
  ["venv", ["venv/pyvenv.cfg"]],
]);

/** Tells which new files a build or an install left behind. It holds for one look at the working tree. */
export class ByProducts {
  readonly #root: string;
  readonly #verdicts = new Map<string, boolean>();

  constructor(root: string) {
    this.#root = root;
  }

  async has(path: string): Promise<boolean> {
    if (isLockFile(path)) return true;
    for (const folder of selfAndParents(posix.dirname(path))) {
      const markers = BUILD_OUTPUT.get(posix.basename(folder));
      if (!markers) continue;
      if (!this.#verdicts.has(folder)) {
        const beside = markers.map((name) => lstat(join(this.#root, posix.dirname(folder), name)).catch(() => false));
        this.#verdicts.set(folder, (await Promise.all(beside)).some(Boolean));
      }
      if (this.#verdicts.get(folder)) return true;
    }
    return false;
  }
}
