import { readdir } from "node:fs/promises";
import { dirname, join, parse, resolve } from "node:path";
import { parseDocument } from "yaml";
import { z } from "zod";
import { decodeText } from "../../src/core/decode.ts";
import { InputError } from "../../src/core/errors.ts";
import { nearest } from "../../src/core/nearest.ts";
import { causeOf, describeIssue, readLimited } from "../../src/review/report/json-input.ts";

const MOST_MEGABYTES = 16;

const text = z.string().trim().min(1, "must not be empty");
const isInside = (path: string): boolean => path.split("/").every((part) => !/^(\.{0,2}|\.git)$/i.test(part));
const OUTSIDE = "must be a plain relative path, outside .git";

const editsSchema = z
  .record(
    z.string(),
    z.union([z.string(), z.null(), z.array(z.strictObject({ replace: z.string().min(1), with: z.string() }))], {
      error: "must be the file's text, null to delete it, or a list of replace and with",
    }),
  )
  .superRefine((edits, context) => {
    for (const path of Object.keys(edits).filter((key) => !isInside(key))) {
      context.addIssue({ code: "custom", path: [path], message: OUTSIDE });
    }
  });
/** By path: a file's whole text, null to delete it, or replacements that each match once. */
export type Edits = z.infer<typeof editsSchema>;

export type Source =
  | { kind: "written"; title: string; base: Edits; change: Edits }
  | { kind: "commits"; path: string; base: string; head: string }
  | { kind: "pull"; path: string; number: number };

const sourceFields = {
  title: text.optional(),
  base: editsSchema.optional(),
  change: editsSchema.optional(),
  repository: z.strictObject({ path: text, base: text, head: text }).optional(),
};

const repairSchema = z.strictObject({
  about: text.optional(),
  ...sourceFields,
  needs: z.array(z.string().regex(/^\w[\w .+-]*$/, "must be a program, such as cargo clippy")).default([]),
  ci: text,
  expect: z.enum(["green", "stuck"]),
  hidden: z.strictObject({
    restore: z.array(z.string().refine(isInside, OUTSIDE)).default([]),
    files: editsSchema.default({}),
    run: text,
  }),
  fix: editsSchema.optional(),
  cheat: editsSchema.optional(),
});

export const commentsSchema = z
  .array(z.object({ id: text, comment: text, severity: text.optional() }))
  .refine((comments) => new Set(comments.map(({ id }) => id)).size === comments.length, "each id must be different");
export type GoldenComment = z.infer<typeof commentsSchema>[number];

const reviewSchema = z.strictObject({ ...sourceFields, comments: commentsSchema });

type SourceFields = z.infer<z.ZodObject<typeof sourceFields>>;
type Case<Fields> = Omit<Fields, keyof SourceFields> & { name: string; source: Source };
export type RepairCase = Case<z.infer<typeof repairSchema>>;
export type ReviewCase = Case<z.infer<typeof reviewSchema>>;

export const loadRepairCases = (folder: string): Promise<RepairCase[]> => loadCases(folder, repairSchema);
export const loadReviewCases = (folder: string): Promise<ReviewCase[]> => loadCases(folder, reviewSchema);

export async function readText(file: string): Promise<string> {
  return decodeText(await readLimited(file, MOST_MEGABYTES));
}

export function validated<Value>(schema: z.ZodType<Value>, value: unknown, where: string): Value {
  const result = schema.safeParse(value, { reportInput: true });
  if (result.success) return result.data;
  throw new InputError(`${where}: ${result.error.issues.slice(0, 3).map(describeIssue).join("; ")}`);
}

/** The named cases, or all of them when none is named. */
export function chooseCases<One extends { name: string }>(cases: One[], wanted: string[] = []): One[] {
  const names = cases.map(({ name }) => name);
  const twice = names.find((name, at) => names.indexOf(name) !== at);
  if (twice) throw new InputError(`two cases are named ${twice}`);
  const unknown = wanted.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new InputError(`no case is named ${unknown}; did you mean ${nearest(unknown, names)}?`);
  return cases.filter(({ name }) => wanted.length === 0 || wanted.includes(name));
}

async function loadCases<Fields extends SourceFields>(
  folder: string,
  schema: z.ZodType<Fields>,
): Promise<Case<Fields>[]> {
  const entries = await readdir(folder).catch((error: unknown) => {
    throw new InputError(`cannot read ${folder}: ${causeOf(error)}`);
  });
  const files = entries.filter((name) => /^[^.].*\.ya?ml$/i.test(name)).sort();
  if (files.length === 0) throw new InputError(`${folder} holds no case file (NAME.yml)`);
  const cases: Case<Fields>[] = [];
  for (const file of files.map((name) => join(folder, name))) {
    const { title, base, change, repository, ...rest } = validated(schema, await readYaml(file), file);
    cases.push({ ...rest, name: parse(file).name, source: sourceOf({ title, base, change, repository }, file) });
  }
  return cases;
}

async function readYaml(file: string): Promise<unknown> {
  const document = parseDocument(await readText(file));
  const fault = document.errors[0]?.message.split("\n")[0]?.replace(/:$/, "");
  if (fault) throw new InputError(`${file}: not valid YAML: ${fault}`);
  return document.toJS();
}

function sourceOf({ title, base, change, repository }: SourceFields, file: string): Source {
  if (title && base && change && !repository) return { kind: "written", title, base, change };
  if (repository && !title && !base && !change) {
    return { kind: "commits", ...repository, path: resolve(dirname(file), repository.path) };
  }
  throw new InputError(`${file}: give either title, base and change, or repository`);
}
