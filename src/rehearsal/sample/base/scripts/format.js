// House style: two spaces for a tab, no trailing blanks, one newline at the end.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";

const checkOnly = process.argv.includes("--check");

for (const folder of ["src", "test"]) {
  for (const name of readdirSync(folder)) {
    const path = `${folder}/${name}`;
    const before = readFileSync(path, "utf8");
    const after = `${before.replaceAll("\t", "  ").replace(/ +$/gm, "").trimEnd()}\n`;
    if (after === before) continue;
    if (checkOnly) {
      const afterLines = after.split("\n");
      const line = before.split("\n").findIndex((text, at) => text !== afterLines[at]) + 1;
      console.error(`${path}:${line}: error: file is not formatted`);
      process.exitCode = 1;
    } else {
      writeFileSync(path, after);
    }
  }
}
