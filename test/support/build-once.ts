import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildProduct } from "../../bench/support/build.ts";

/** The command line is tested as it ships, which also starts several times faster than its source. */
export default function setup(project) {
  const folder = mkdtempSync(join(tmpdir(), "ci-dance-build-"));
  project.provide("main", join(buildProduct(folder), "cli/main.js"));
  return () => rmSync(folder, { recursive: true });
}
