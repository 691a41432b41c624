import { stemmer } from "stemmer";
import { COMMONPLACE, FAULT_KINDS, FILLER } from "./vocabulary.ts";

export interface Worded {
  title: string;
  description: string;
}

/** Term to weight. A term is a word's stem, a whole name from the code (`=getuser`) or a kind of fault (`!race`). */
export type Vector = Map<string, number>;

export interface Wording {
  /** Of length 1, so that a dot product is a cosine. */
  vector: Vector;
  /** The terms of the title that are not commonplace. */
  claim: Set<string>;
  /** Those of them that name something in the code. */
  names: Set<string>;
}

/** An ordinary word weighs 1. These priors do the work of a corpus when there are only two findings. */
const WEIGHT = { commonplace: 0.3, name: 0.8, partOfName: 0.4, kind: 1.5, inTitle: 0.7 };
/** Rarity is counted as if 30 more findings had been seen, 6 of them with the term, so that a small set is not noisy. */
const UNSEEN = { findings: 30, withTerm: 6 };
/** Above this likeness, titles that merely use other words do not tell two findings apart. */
const PARAPHRASE = 0.5;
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
  return [[stem, COMMONPLACE_STEMS.has(stem) || /^l?\d+$/.test(stem) ? weight * WEIGHT.commonplace : weight]];
}

function tokenTerms(token: string, unspaced: boolean): Term[] {
  // Scripts that put no space between words are compared by pairs of characters.
  if (unspaced) return Array.from({ length: Math.max(1, token.length - 1) }, (_, at) => [token.slice(at, at + 2), 1]);
  const parts = token.split(NAME_JOINT).filter((part) => part !== "");
  if (parts.length < 2) return wordTerm(parts[0] ?? "", 1);
  const name: Term = [`=${parts.join("").toLowerCase()}`, WEIGHT.name];
  return [name, ...parts.flatMap((part) => wordTerm(part, WEIGHT.partOfName))];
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
  for (const [kind, rule] of KIND_RULES) if (rule.test(lower)) terms.push([`!${kind}`, WEIGHT.kind]);
  return terms;
}

function wordingOf({ title, description }: Worded, known: Map<string, Term[]>): Wording {
  const vector: Vector = new Map();
  // Saying a word again adds less each time.
  const add = (term: string, weight: number): Vector => vector.set(term, Math.hypot(vector.get(term) ?? 0, weight));
  const titleTerms = termsOf(title, known);
  for (const [term, weight] of titleTerms) add(term, weight * WEIGHT.inTitle);
  for (const [term, weight] of termsOf(description, known)) add(term, weight);
  // Text of symbols and filler alone can still equal itself.
  if (vector.size === 0) add(title, 1);
  const claim = titleTerms.filter(([, weight]) => weight > WEIGHT.commonplace).map(([term]) => term);
  const quoted = termsOf(title.match(/`\w{1,80}`/g)?.join(" ") ?? "", known).map(([term]) => term);
  const names = [...claim.filter((term) => term.startsWith("=")), ...quoted.filter((term) => !term.startsWith("!"))];
  return { vector, claim: new Set(claim), names: new Set(names) };
}

/** A term that many of these findings use counts for less. */
export function wordingsOf(findings: readonly Worded[]): Wording[] {
  const known = new Map<string, Term[]>();
  const wordings = findings.map((finding) => wordingOf(finding, known));
  const users = new Map<string, number>();
  for (const { vector } of wordings) for (const term of vector.keys()) users.set(term, (users.get(term) ?? 0) + 1);
  const rarity = (term: string): number =>
    Math.log(1 + (findings.length + UNSEEN.findings) / ((users.get(term) ?? 0) + UNSEEN.withTerm));
  for (const { vector } of wordings) {
    for (const [term, weight] of vector) vector.set(term, weight * rarity(term));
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

/**
 * Two faults on one line share their subject, so they sound alike. They differ in what each title claims beyond that
 * subject: the other finding does not mention it.
 */
export function tellApart(a: Wording, b: Wording): boolean {
  const [x, y] = [unansweredIn(a, b), unansweredIn(b, a)];
  if ((x.kinds && y.kinds) || (x.names && y.names)) return true;
  const differ = (x.all && y.all) || (x.kinds && y.some) || (y.kinds && x.some);
  return differ && dot(a.vector, b.vector) < PARAPHRASE;
}

/** Of what only this title claims: whether the other finding passes over all, some, every kind, every name. */
function unansweredIn(one: Wording, other: Wording): Record<"all" | "some" | "kinds" | "names", boolean> {
  const onlyHere = (terms: Set<string>): string[] => [...terms].filter((term) => !other.claim.has(term));
  const passedOver = (terms: string[]): boolean => terms.length > 0 && !terms.some((term) => other.vector.has(term));
  const claim = onlyHere(one.claim);
  return {
    all: passedOver(claim),
    some: claim.some((term) => !other.vector.has(term)),
    kinds: passedOver(claim.filter((term) => term.startsWith("!"))),
    names: passedOver(onlyHere(one.names)),
  };
}
