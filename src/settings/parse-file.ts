import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  Parser,
  parseDocument,
} from "yaml";
import { z } from "zod";
import { decodeText } from "../core/decode.ts";
import { nearest } from "../core/nearest.ts";
import { truncate } from "../core/text.ts";
import { settingsSchema } from "./schema.ts";

const MOST_BYTES = 128 * 1024;
const MOST_NESTING = 20;
const MOST_ALIASES = 50;

/** Only what one file states, valid and under the schema's own spelling. */
export type Stated = { [key: string]: unknown };

/** `message` is one line of text in which backticks mark code. It never repeats a value, which could be a secret. */
export interface SettingsFault {
  ok: false;
  file: string;
  line?: number;
  message: string;
}

interface Shape {
  type?: string;
  enum?: string[];
  properties?: Record<string, Shape>;
  items?: Shape;
}

const ROOT = z.toJSONSchema(settingsSchema, { io: "input" }) as Shape;
const TYPE_NAMES: Record<string, string> = {
  boolean: "true or false",
  int: "a whole number",
  number: "a number",
  string: "text",
  array: "a list",
  object: "a group of `key: value` lines",
};

class Fault extends Error {
  readonly line: number | undefined;

  constructor(message: string, line?: number) {
    super(message);
    this.line = line;
  }
}

interface Reading {
  document: Document;
  counter: LineCounter;
  /** The line of each setting, by its dotted path. */
  lines: Map<string, number | undefined>;
  aliases: number;
}

export function parseSettingsFile(file: string, bytes: Uint8Array): { ok: true; stated: Stated } | SettingsFault {
  try {
    if (bytes.length > MOST_BYTES) throw new Fault(`The file is larger than ${MOST_BYTES / 1024} KiB.`);
    const reading = parseYaml(decodeText(bytes));
    const content = readNode(reading.document.contents, ROOT, [], reading);
    const stated = content === undefined ? {} : content;
    validate(stated, reading);
    return { ok: true, stated: stated as Stated };
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    return { ok: false, file, ...(error.line !== undefined && { line: error.line }), message: error.message };
  }
}

function parseYaml(text: string): Reading {
  refuseDeepNesting(text);
  const counter = new LineCounter();
  const document = parseDocument(text, { lineCounter: counter, uniqueKeys: false, prettyErrors: false });
  // An unknown tag is only a warning to the parser, but it swallows the value: `!docs/**` would become empty.
  const error = document.errors[0] ?? document.warnings.find((warning) => warning.code === "TAG_RESOLVE_FAILED");
  if (!error) return { document, counter, lines: new Map(), aliases: 0 };
  const cause = error.code === "MULTIPLE_DOCS" ? "it holds more than one document" : error.message.split(/: |\n/)[0];
  throw new Fault(`This is not valid YAML: ${truncate(cause ?? "", 120)}.`, counter.linePos(error.pos[0]).line);
}

/** Runs before the document is built, because building it recurses. */
function refuseDeepNesting(text: string): void {
  let line = 1;
  const parser = new Parser(() => line++);
  for (const lexeme of new Lexer().lex(text)) {
    Array.from(parser.next(lexeme));
    if (parser.stack.length > MOST_NESTING) throw new Fault(`Nesting is deeper than ${MOST_NESTING} levels.`, line);
  }
}

function readNode(written: unknown, shape: Shape, path: string[], reading: Reading): unknown {
  const line = lineOf(written, reading);
  if (!reading.lines.has(path.join("."))) reading.lines.set(path.join("."), line);
  const node = resolve(written, reading);
  const { items, properties } = shape;
  // An empty group or list states nothing. An empty value is an error: `mode:` must not quietly mean `push`.
  if (node === null || (isScalar(node) && node.value === null)) return items || properties ? undefined : null;
  if (items) {
    const entries = isSeq(node) ? node.items : [node];
    return entries.map((entry, at) => readNode(entry, items, [...path, String(at)], reading));
  }
  if (properties && isMap(node)) return readGroup(node.items, properties, path, reading);
  // Any other collection is of the wrong type, which validation reports.
  if (!isScalar(node)) return null;
  if (node.source?.includes("\ufffd")) throw new Fault("This line is not UTF-8; save the file as UTF-8.", line);
  return readScalar(node.value, node.source ?? "", shape);
}

function resolve(node: unknown, reading: Reading): unknown {
  if (!isAlias(node)) return node;
  const line = lineOf(node, reading);
  if (++reading.aliases > MOST_ALIASES) throw new Fault(`The file uses more than ${MOST_ALIASES} aliases.`, line);
  const target = node.resolve(reading.document);
  if (!target) throw new Fault("A value that starts with `*` is read as an alias; put it in quotes.", line);
  return target;
}

function readGroup(
  pairs: { key: unknown; value: unknown }[],
  properties: Record<string, Shape>,
  path: string[],
  reading: Reading,
): Stated {
  const group: Stated = {};
  const seen = new Set<string>();
  for (const pair of pairs) {
    const written = isScalar(pair.key) ? String(pair.key.value) : "?";
    const line = lineOf(pair.key, reading);
    const [key, shape] = Object.entries(properties).find(([name]) => bare(name) === bare(written)) ?? [];
    if (!key || !shape) throw new Fault(unknownKey(written, properties, path), line);
    if (seen.has(key)) throw new Fault(`${nameOf([...path, key])} is set twice.`, line);
    seen.add(key);
    reading.lines.set([...path, key].join("."), line);
    const value = readNode(pair.value, shape, [...path, key], reading);
    if (value !== undefined) group[key] = value;
  }
  return group;
}

function readScalar(value: unknown, source: string, shape: Shape): unknown {
  const word = source.trim().toLowerCase();
  if (shape.enum) return word;
  if (shape.type === "string") return source;
  if (shape.type === "boolean" && /^(?:true|yes|on|false|no|off)$/.test(word)) return /^(?:true|yes|on)$/.test(word);
  return /^\d+(?:_\d{3})*(?:\.\d+)?$/.test(word) ? Number(word.replaceAll("_", "")) : value;
}

function unknownKey(written: string, properties: Record<string, Shape>, path: string[]): string {
  const shown = nameOf([...path, truncate(written.replace(/[`\s]+/g, " "), 40)]);
  const elsewhere = pathsOf(ROOT).find((known) =>
    [known.join(""), known.at(-1) ?? ""].map(bare).includes(bare(written)),
  );
  if (elsewhere) {
    const place = elsewhere.length === 1 ? "at the top level" : `indented under ${nameOf(elsewhere.slice(0, -1))}`;
    return `${shown} is not a setting; did you mean ${nameOf(elsewhere)}, ${place}?`;
  }
  const keys = Object.keys(properties);
  const longer = keys.find((key) => written.length > 3 && bare(key).includes(bare(written)));
  return `${shown} is not a setting; did you mean ${nameOf([...path, longer ?? nearest(written, keys)])}?`;
}

function validate(stated: unknown, reading: Reading): void {
  const result = settingsSchema.safeParse(stated);
  const issue = result.error?.issues[0];
  if (issue) {
    const path = issue.path.map(String);
    const line = reading.lines.get(path.join(".")) ?? reading.lines.get(path.slice(0, -1).join("."));
    throw new Fault(`${path.length === 0 ? "The file" : nameOf(path)} must ${requirement(issue)}.`, line);
  }
  const { min_wait_minutes: least = 0, max_wait_minutes: most = Infinity } =
    (stated as { reviewers?: Record<string, number> }).reviewers ?? {};
  if (least > most) {
    const line = reading.lines.get("reviewers.min_wait_minutes");
    throw new Fault("`reviewers.min_wait_minutes` must not be above `reviewers.max_wait_minutes`.", line);
  }
}

function requirement(issue: z.core.$ZodIssue): string {
  const unit = (origin: string): string => ({ string: " characters", array: " entries" })[origin] ?? "";
  switch (issue.code) {
    case "invalid_type":
      return `be ${TYPE_NAMES[issue.expected] ?? issue.expected}`;
    case "invalid_value":
      return `be one of ${issue.values.map((value) => `\`${String(value)}\``).join(", ")}`;
    case "too_big":
      return `${unit(issue.origin) ? "have" : "be"} at most ${issue.maximum}${unit(issue.origin)}`;
    case "too_small":
      return unit(issue.origin) ? "not be empty" : `be ${issue.inclusive ? "at least" : "above"} ${issue.minimum}`;
    default:
      return `be valid (${issue.message})`;
  }
}

function pathsOf(shape: Shape): string[][] {
  return Object.entries(shape.properties ?? {}).flatMap(([key, inner]) => [
    [key],
    ...pathsOf(inner).map((path) => [key, ...path]),
  ]);
}

/** `maxRounds`, `Max-Rounds` and `max_rounds` are one key. */
function bare(key: string): string {
  return key.toLowerCase().replace(/[\s_.-]/g, "");
}

function nameOf(path: string[]): string {
  return `\`${path.join(".").replace(/\.(\d+)/g, "[$1]")}\``;
}

function lineOf(node: unknown, reading: Reading): number | undefined {
  return isNode(node) && node.range ? reading.counter.linePos(node.range[0]).line : undefined;
}
