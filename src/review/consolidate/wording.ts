import { stemmer } from "stemmer";
import { COMMONPLACE, FAULT_KINDS, FILLER } from "./vocabulary.ts";

export interface Worded {
  title: string;
  description: string;
}

/** Term to weight. */
export type Vector = Map<string, number>;

export interface Wording {
  /** Of length 1, so that a dot product is a cosine. */
  vector: Vector;
  /** The kinds of fault and the names from the code that the title gives. */
  titleKinds: string[];
  titleNames: string[];
}

export const T = {
  common: 0.35,
  name: 1,
  part: 0.6,
  kind: 1.5,
  title: 1.5,
  prior: 4,
  idf: 1,
  thr: 0.2,
  path: 0.3,
  bigram: 0,
};
const TEXT_LIMIT = 2000;

const FILLER_WORDS = new Set(FILLER);
const COMMONPLACE_STEMS = new Set(COMMONPLACE.map(stemmer));
const KIND_RULES = Object.entries(FAULT_KINDS);
const UNSPACED = "\\p{Script=Han}\\p{Script=Hiragana}\\p{Script=Katakana}\\p{Script=Thai}";
const TOKEN = new RegExp(`([${UNSPACED}]+)|(?:(?![${UNSPACED}])[\\p{L}\\p{M}\\p{N}_])+`, "gu");
const NAME_JOINT = /_+|(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/;

type Term = [term: string, weight: number];

function wordTerm(word: string, weight: number): Term[] {
  const lower = word.toLowerCase();
  if (lower.length < 2 || FILLER_WORDS.has(lower)) return [];
  const stem = stemmer(lower);
  return [[stem, COMMONPLACE_STEMS.has(stem) || /^l?\d+$/.test(stem) ? weight * T.common : weight]];
}

function tokenTerms(token: string, unspaced: boolean): Term[] {
  // Scripts that put no space between words are compared by pairs of characters.
  if (unspaced) return Array.from({ length: Math.max(1, token.length - 1) }, (_, at) => [token.slice(at, at + 2), 1]);
  const parts = token.split(NAME_JOINT).filter((part) => part !== "");
  if (parts.length < 2) return wordTerm(parts[0] ?? "", 1);
  return [[`=${parts.join("").toLowerCase()}`, T.name], ...parts.flatMap((part) => wordTerm(part, T.part))];
}

function termsOf(whole: string, known: Map<string, Term[]>): Term[] {
  const text = whole.slice(0, TEXT_LIMIT).normalize("NFKC");
  const terms: Term[] = [];
  for (const [token, unspaced] of text.matchAll(TOKEN)) {
    const found = known.get(token) ?? tokenTerms(token, unspaced !== undefined);
    known.set(token, found);
    terms.push(...found);
  }
  const lower = text.toLowerCase();
  for (const [kind, rule] of KIND_RULES) if (rule.test(lower)) terms.push([`!${kind}`, T.kind]);
  return terms;
}

export function wordingsOf(findings: readonly Worded[]): Wording[] {
  const known = new Map<string, Term[]>();
  const spread: Vector = new Map();
  const wordings = findings.map((finding): Wording => {
    const title = termsOf(finding.title, known);
    const vector: Vector = new Map();
    for (const [term, weight] of title) vector.set(term, Math.hypot(vector.get(term) ?? 0, weight * T.title));
    for (const [term, weight] of termsOf(finding.description, known))
      vector.set(term, Math.hypot(vector.get(term) ?? 0, weight));
    for (const term of vector.keys()) spread.set(term, (spread.get(term) ?? 0) + 1);
    const marked = (mark: string): string[] => title.map(([term]) => term).filter((term) => term.startsWith(mark));
    return { vector, titleKinds: marked("!"), titleNames: marked("=") };
  });
  for (const { vector } of wordings) {
    for (const [term, weight] of vector) {
      vector.set(
        term,
        weight * Math.log(1 + (findings.length + T.prior * 5) / ((spread.get(term) ?? 0) + T.prior)) ** T.idf,
      );
    }
    const length = Math.sqrt(dot(vector, vector));
    for (const [term, weight] of vector) vector.set(term, weight / length);
  }
  return wordings;
}

export function dot(a: Vector, b: Vector): number {
  const [small, large] = a.size <= b.size ? [a, b] : [b, a];
  let sum = 0;
  for (const [term, weight] of small) sum += weight * (large.get(term) ?? 0);
  return sum;
}

/** Each title names a kind of fault, or a thing in the code, of which the other finding says nothing at all. */
export function tellApart(a: Wording, b: Wording): boolean {
  const foreign = (terms: string[], other: Wording): boolean =>
    terms.length > 0 && !terms.some((term) => other.vector.has(term));
  return (
    (foreign(a.titleKinds, b) && foreign(b.titleKinds, a)) || (foreign(a.titleNames, b) && foreign(b.titleNames, a))
  );
}
