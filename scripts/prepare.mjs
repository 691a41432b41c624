// Builds before npm packs this folder, links it, or installs it from git.
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./provision.mjs";

// To prepare `npm install --global git+…`, npm runs a second install in a temporary clone, and that one is global too
// (npm/cli#8440). It leaves a link to the clone where the package is about to be unpacked, so we put a folder back.
// It also throws away what was unpacked there so far. That is nothing, because package.json bundles one small
// dependency, and npm unpacks a package with a bundle before any of its dependencies.
const { _PACOTE_NO_PREPARE_: isGitInstall, npm_config_global_prefix: prefix = "" } = process.env;
const installed = join(prefix, "lib", "node_modules", "ci-dance");
const isLinked = existsSync(installed) && lstatSync(installed).isSymbolicLink();
if (isGitInstall && isLinked && realpathSync(installed) === realpathSync(ROOT)) {
  unlinkSync(installed);
  mkdirSync(installed);
}

await import("./build.mjs");
