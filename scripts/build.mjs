// Compiles src to dist, with the prompts and other files that lie beside the code. Does nothing when dist is current.
import { spawnSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, readdirSync, rmSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { installPackages, ROOT, say, tool } from "./provision.mjs";

const source = join(ROOT, "src");
const dist = join(ROOT, "dist");
const entry = join(dist, "cli", "main.js");

const inputs = [
  join(ROOT, "tsconfig.json"),
  ...readdirSync(source, { recursive: true }).map((path) => join(source, path)),
];
const builtAt = existsSync(entry) ? statSync(entry).mtimeMs : 0;

if (inputs.some((path) => statSync(path).mtimeMs > builtAt)) {
  if (!existsSync(tool("tsc"))) installPackages();
  say("building");
  rmSync(dist, { recursive: true, force: true });
  if (spawnSync(tool("tsc"), { cwd: ROOT, stdio: ["ignore", 2, 2] }).status !== 0) {
    rmSync(dist, { recursive: true, force: true });
    say("the build failed");
    process.exit(2);
  }
  cpSync(source, dist, { recursive: true, filter: (path) => !path.endsWith(".ts") });
  chmodSync(entry, 0o755);
  utimesSync(entry, new Date(), new Date());
}
