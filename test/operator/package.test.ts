import { readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const read = (path) => readFileSync(join(ROOT, path), "utf8");
const sources = readdirSync(join(ROOT, "src"), { recursive: true }).map((path) => join("src", path));

test("what the code reads from outside src is in the package and in the image", () => {
  const outside = sources
    .filter((path) => path.endsWith(".ts"))
    .flatMap((path) =>
      [...read(path).matchAll(/new URL\(["`]([^"`$]+)[^)]*import\.meta\.url/g)].map(([, to]) =>
        join(dirname(path), to),
      ),
    )
    .map((path) => path.split("/")[0])
    .filter((name) => name !== "src" && name !== ".");
  expect(outside).toContain("app.yml");
  const lastStage = read("Dockerfile")
    .split(/^FROM /m)
    .at(-1);
  for (const name of outside) {
    expect(["package.json", ...JSON.parse(read("package.json")).files]).toContain(name);
    expect(
      lastStage
        .match(/^COPY .*/gm)
        .join(" ")
        .split(" "),
    ).toContain(name);
    expect(read(".dockerignore").split("\n")).toContain(`!${name}`);
  }
});

test("src holds no file that npm leaves out of every package", () => {
  const dropped = /^(\.git|\.gitignore|\.npmignore|\.npmrc|.*\.orig)$/;
  expect(sources.filter((path) => dropped.test(basename(path)))).toEqual([]);
});
