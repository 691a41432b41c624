import { fileURLToPath } from "node:url";
import { execa } from "execa";
import { expect, it } from "vitest";

it("a short chaos run keeps every promise", { timeout: 400_000 }, async () => {
  const cwd = fileURLToPath(new URL("../..", import.meta.url));
  const { stdout, all } = await execa("npm", ["run", "--silent", "chaos", "--", "--dances", "2"], {
    cwd,
    all: true,
    reject: false,
  });
  expect(stdout.split("\n").at(-1), all).toBe("2 dances, 2 with the same outcome as without faults, 0 promises broken");
  expect(stdout).toContain("three streams → success, untidy → success");
  expect(stdout).toContain("workers killed");
});
