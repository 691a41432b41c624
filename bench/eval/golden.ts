import { join } from "node:path";
import { z } from "zod";
import { InputError } from "../../src/core/errors.ts";
import { commentsSchema, type ReviewCase, readText, validated } from "./cases.ts";

const PULL_URL = /^https?:\/\/[^/]+\/(\w[\w-]*)\/(?!\.\.?\/)([\w.-]+)\/pull\/(\d+)\/?$/;

const lineSchema = z
  .object({
    pr: z.string().regex(PULL_URL, "must be the address of a pull request"),
    base: z.string().min(1).optional(),
    head: z.string().min(1).optional(),
    comments: commentsSchema,
  })
  .refine(({ base, head }) => !base === !head, "give both base and head, or neither");

/** Reads a JSON line for each pull request, whose repository is cloned at `clones/OWNER/NAME`. */
export async function loadGolden(file: string, clones: string): Promise<ReviewCase[]> {
  const cases = (await readText(file)).split("\n").flatMap((line, at): ReviewCase[] => {
    if (line.trim() === "") return [];
    const where = `${file}:${at + 1}`;
    const { pr, base, head, comments } = validated(lineSchema, parseLine(line, where), where);
    const [, owner = "", repository = "", number] = PULL_URL.exec(pr) ?? [];
    const path = join(clones, owner, repository);
    return [
      {
        name: `${owner}/${repository}#${number}`,
        source: base && head ? { kind: "commits", path, base, head } : { kind: "pull", path, number: Number(number) },
        comments,
      },
    ];
  });
  if (cases.length === 0) throw new InputError(`${file} holds no pull request`);
  return cases;
}

function parseLine(line: string, where: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    throw new InputError(`${where}: not valid JSON; each line must hold one whole pull request`);
  }
}
