import { readFile, realpath, stat } from "node:fs/promises";
import { join, relative, sep } from "node:path";
import { decodeText } from "../../core/decode.ts";
import { InputError } from "../../core/errors.ts";
import { plural } from "../../core/text.ts";
import { describeIssue, parseJson, readLimited } from "../report/json-input.ts";
import { repositoryPath } from "./prepare.ts";
import { type ReviewerOutput, reviewerOutputSchema } from "./reviewer-output.ts";

const REVIEWER_FILE_MEGABYTES = 32;
const SOURCE_FILE_BYTES = 256 * 1024 * 1024;

/** A malformed file is an InputError that names the file, the place and the rule. */
export async function readReviewerFile(file: string): Promise<ReviewerOutput> {
  const json = parseJson(await readLimited(file, REVIEWER_FILE_MEGABYTES));
  if ("problem" in json) throw new InputError(`${file}: ${json.problem}`);
  const parsed = reviewerOutputSchema.safeParse(json.value, { reportInput: true });
  if (parsed.success) return parsed.data;
  const [first, ...others] = parsed.error.issues.map(describeIssue);
  throw new InputError(`${file}: ${first}${others.length > 0 ? ` (and ${plural(others.length, "more fault")})` : ""}`);
}

/** Where a regular file of the working tree really lies. A link that leads out of the tree finds nothing. */
export async function locateInside(root: string, path: string): Promise<string | undefined> {
  if (repositoryPath(path) === undefined) return undefined;
  try {
    const [realRoot, file] = await Promise.all([realpath(root), realpath(join(root, path))]);
    if (repositoryPath(relative(realRoot, file).split(sep).join("/")) === undefined) return undefined;
    const facts = await stat(file);
    return facts.isFile() && facts.size <= SOURCE_FILE_BYTES ? file : undefined;
  } catch (error) {
    if (["ENOENT", "ENOTDIR", "ELOOP", "ENAMETOOLONG"].includes((error as NodeJS.ErrnoException).code ?? "")) {
      return undefined;
    }
    throw error;
  }
}

/** The `readFile` that `prepare` needs, for a folder on disk. */
export function folderReader(root: string): (path: string) => Promise<string | undefined> {
  return async (path) => {
    const file = await locateInside(root, path);
    return file === undefined ? undefined : decodeText(await readFile(file));
  };
}

/** The real path of the folder that locations are relative to. */
export async function resolveRoot(folder: string): Promise<string> {
  const facts = await stat(folder).catch(() => undefined);
  if (!facts?.isDirectory()) throw new InputError(`the repository root ${folder} is not a folder`);
  return realpath(folder);
}
