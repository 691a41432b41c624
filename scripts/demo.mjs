// `ci-dance rehearse`, after installing and building whatever is missing.
import { FOR_RUNNING, installPackages, installPrograms } from "./provision.mjs";

installPrograms(FOR_RUNNING);
installPackages();
await import("./build.mjs");

// npm starts scripts in the package's folder, but the user's paths are relative to where they stood.
process.chdir(process.env.INIT_CWD ?? ".");
process.argv.splice(2, 0, "rehearse");
await import("../dist/cli/main.js");
