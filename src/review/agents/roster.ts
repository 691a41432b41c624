import type { FileDiff } from "../../core/diff.ts";
import type { Role } from "../../core/roles.ts";
import { changedLines } from "../change/change.ts";
import { isDocument, isInterface, type Language, languageOf } from "../change/file-kinds.ts";
import type { Part } from "../change/parts.ts";

export type Size = "trivial" | "small" | "medium" | "large";

export type Checklist =
  | Language
  | "logic"
  | "security"
  | "crypto"
  | "dependencies"
  | "consistency"
  | "documentation"
  | "architecture"
  | "interface";

export interface Assignment {
  role: Role;
  /** Unique in one review. */
  label: string;
  part: Part;
  /** The files of the part that this reviewer answers for. */
  paths: string[];
  checklists: Checklist[];
  /** In the second wave: the one thing to find out. */
  question?: string;
}

const CRYPTO = /crypt|cipher|hmac|\bjwt|\bsha-?\d|\bmd5|\baes|\brsa\b|nonce|\btls|x509|\bsalt\b|signature|argon2/i;
const MANIFEST =
  /(^|\/)(package\.json|Cargo\.toml|go\.mod|pyproject\.toml|requirements[^/]*\.txt|Gemfile|pom\.xml|build\.gradle(\.kts)?|composer\.json)$/;

function languagesOf(paths: readonly string[]): Language[] {
  return [...new Set(paths.flatMap((path) => languageOf(path) ?? []))];
}

export function sizeOf(files: readonly FileDiff[]): Size {
  const lines = changedLines(files);
  if (lines < 200 && files.length < 5 && languagesOf(files.map((file) => file.path)).length <= 1) return "trivial";
  if (lines < 500 && files.length < 10) return "small";
  return lines <= 5000 && files.length <= 50 ? "medium" : "large";
}

export function checklistsOf(role: Role, part: Part, paths: readonly string[]): Checklist[] {
  switch (role) {
    case "Bilby": {
      const languages = languagesOf(paths);
      return languages.length > 0 ? languages : [paths.every(isDocument) ? "documentation" : "general"];
    }
    case "Smythe":
      return [
        "security",
        ...(CRYPTO.test(part.diff) ? (["crypto"] as const) : []),
        ...(paths.some((path) => MANIFEST.test(path)) ? (["dependencies"] as const) : []),
      ];
    case "Marvin":
      return ["logic"];
    case "Adams":
      return ["consistency"];
    case "Trillian":
      return ["documentation"];
    case "Nagatha":
      return ["architecture"];
    case "Diziet":
      return ["interface"];
  }
}

/** Who reviews one part of a change of this size. */
export function rosterOf(size: Size, part: Part): Assignment[] {
  const assign = (role: Role, paths: string[], alsoFor: Role[] = [], label: string = role): Assignment => {
    const checklists = [role, ...alsoFor].flatMap((owner) => checklistsOf(owner, part, paths));
    return { role, label, part, paths, checklists };
  };
  const { paths } = part;
  if (size === "trivial") return [assign("Bilby", paths, ["Marvin", "Smythe"])];
  if (size === "small") return [assign("Smythe", paths, ["Adams"]), assign("Bilby", paths, ["Marvin"])];
  const written = (language: Language): string[] => paths.filter((path) => languageOf(path) === language);
  return [
    assign("Adams", paths),
    assign("Smythe", paths),
    assign("Marvin", paths),
    ...languagesOf(paths).map((language) => assign("Bilby", written(language), [], `Bilby (${language})`)),
    assign("Trillian", paths.filter(isDocument)),
    assign("Diziet", paths.filter(isInterface)),
    assign("Nagatha", size === "large" ? paths : []),
  ].filter((assignment) => assignment.paths.length > 0);
}
