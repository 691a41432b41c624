import { execFileSync } from "node:child_process";
import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** Builds a private copy of the product in `folder`, and gives the path of its dist. */
export function buildProduct(folder: string): string {
  const dist = join(folder, "dist");
  execFileSync(join(ROOT, "node_modules/.bin/tsc"), ["--noCheck", "--outDir", dist], { cwd: ROOT, stdio: "inherit" });
  cpSync(join(ROOT, "src"), dist, { recursive: true, filter: (path) => !path.endsWith(".ts") });
  for (const name of ["node_modules", "package.json", "app.yml", ".env.example", "schemas"])
    symlinkSync(join(ROOT, name), join(folder, name));
  return dist;
}
