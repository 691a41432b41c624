import picomatch from "picomatch";
import type { FileDiff } from "../core/diff.ts";
import type { Settings } from "../settings/schema.ts";
import { languageOf } from "./languages.ts";
import type { GuardRule, Violation } from "./verdict.ts";

const CI_FILE =
  /^(?:\.github\/(?:workflows|actions|scripts)|\.circleci|\.buildkite|\.woodpecker|\.gitlab|\.tekton|\.semaphore|\.teamcity|\.?ci)\/|(?:^|\/)(?:action\.ya?ml|Jenkinsfile[^/]*|\.?(?:gitlab-ci|travis|drone|cirrus|woodpecker|appveyor|azure-pipelines[^/]*|bitbucket-pipelines|cloudbuild|buildspec)\.ya?ml)$/i;
const OWN_SETTINGS =
  /(?:^|\/)(?:\.?ci-dance\.ya?ml|(?:AGENTS|CLAUDE|CONTRIBUTING)\.md|CODEOWNERS|copilot-instructions\.md|\.coderabbit\.ya?ml)$/i;
const TEST_FOLDER = /(?:^|\/)(?:tests?|specs?|__tests__|__mocks__|e2e)\//i;
const TEST_NAME =
  /[._-](?:tests?|spec)\.\w+$|(?:^|\/)(?:conftest\.py|tests?\.rs|(?:jest|vitest)\.setup\.\w+|setupTests\.\w+)$|[a-z]Tests?\.\w+$/;
const EXPECTATION_FILE =
  /\.(?:snap|golden|expected|ambr|stderr|stdout)$|\.approved\.|(?:^|\/)(?:__snapshots__|testdata|__fixtures__|golden)\//;
/** Places that runners pass over, and Go's file names for other platforms. */
const PARKED =
  /(?:^|\/)(?:[._](?!_tests__)[^/]*|node_modules|vendor|fixtures?|disabled|skip(?:ped)?|ignored?|old|archived?|manual|quarantined?)\/|[._](?:skip|disabled|windows|darwin|plan9|js|wasm)[._]test|\.(?:skip|disabled)\./i;

const SPECIAL_KINDS = {
  binary: "a binary file",
  symlink: "a symbolic link",
  submodule: "a submodule",
  lfs: "a Git LFS file",
} as const;

export function isTestCode(path: string): boolean {
  const language = languageOf(path);
  const isCollected = language?.syntax !== "rust" && language?.testFiles.test(path);
  return TEST_FOLDER.test(path) || TEST_NAME.test(path) || isCollected === true;
}

export function isExpectationFile(path: string): boolean {
  return EXPECTATION_FILE.test(path);
}

export function isParked(path: string): boolean {
  return PARKED.test(path);
}

/** Files that no fix may touch, whatever the edit. A rename touches both of its paths. */
export function inspectPath(file: FileDiff, settings: Settings): Violation | undefined {
  const rules: [GuardRule, (path: string) => boolean, string][] = [
    ["protected-path", matcher(settings.paths.protected), "The settings protect this file (`paths.protected`)."],
    ["ignored-path", matcher(settings.paths.ignored), "The settings leave this file alone (`paths.ignored`)."],
    ["own-settings", (path) => OWN_SETTINGS.test(path), "A fix may not change the rules that govern it."],
    ["special-file", (path) => path === ".gitmodules", "A fix may not change a submodule."],
    ["ci-file", (path) => CI_FILE.test(path), "A fix may not change CI configuration."],
  ];
  const { path, oldPath = path, kind } = file;
  if (kind !== "text") return { rule: "special-file", path, message: `A fix may not change ${SPECIAL_KINDS[kind]}.` };
  const broken = rules.find(([, applies]) => applies(path) || applies(oldPath));
  return broken && { rule: broken[0], path, message: broken[2] };
}

/** A glob that names a folder covers all that is in it. */
function matcher(globs: string[]): (path: string) => boolean {
  const plain = globs.map((glob) => glob.replace(/^\.?\/|\/$/g, "")).filter((glob) => glob !== "");
  const matches = picomatch(
    plain.flatMap((glob) => [glob, `${glob}/**`]),
    { dot: true, nonegate: true },
  );
  return (path) => matches(path);
}
