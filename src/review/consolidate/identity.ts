import type { Place } from "../../core/place.ts";
import { dot, tellApart, wordingsOf } from "./wording.ts";

export interface Recognisable {
  title: string;
  detail: string;
  place?: Place | undefined;
  quote?: string | undefined;
}

/** How alike the wording must be. The more the code agrees, the less the words have to. */
const NEEDED = { sameCode: 0.15, codeUnknown: 0.3, otherCode: 0.55 };
/** Without the same quote, how far a finding may have moved and still be the same one. */
const DRIFT_LINES = { codeUnknown: 60, otherCode: 15 };
/** A shorter quote, such as `}`, is found inside too many others. */
const TELLING_QUOTE = 12;

/** Whether two reviews mean one fault, though its lines have moved and it is worded anew. */
export function sameFinding(a: Recognisable, b: Recognisable): boolean {
  return likeness(a, b) > 0;
}

/** Pairs each new finding with the earlier one that it repeats, if any. No earlier finding is used twice. */
export function matchFindings<New extends Recognisable, Old extends Recognisable>(
  found: readonly New[],
  earlier: readonly Old[],
): Map<New, Old> {
  const pairs = found.flatMap((now) =>
    earlier.flatMap((before) => {
      const score = likeness(now, before);
      return score > 0 ? [{ now, before, score }] : [];
    }),
  );
  const matches = new Map<New, Old>();
  const taken = new Set<Old>();
  for (const { now, before } of pairs.sort((x, y) => y.score - x.score)) {
    if (matches.has(now) || taken.has(before)) continue;
    matches.set(now, before);
    taken.add(before);
  }
  return matches;
}

/** Zero for different findings; otherwise, the higher the surer. */
function likeness(a: Recognisable, b: Recognisable): number {
  if (a.place?.path !== b.place?.path) return 0;
  const code = compareQuotes(a.quote, b.quote);
  const drift = Math.abs((a.place?.first ?? 0) - (b.place?.first ?? 0));
  if (code !== "sameCode" && drift > DRIFT_LINES[code]) return 0;
  const [x, y] = wordingsOf([a, b].map(({ title, detail }) => ({ title, description: detail })));
  if (!x || !y || tellApart(x, y)) return 0;
  const wording = a.title === b.title && a.detail === b.detail ? 1 : dot(x.vector, y.vector);
  return wording < NEEDED[code] ? 0 : wording + Number(code === "sameCode") + 0.1 / (1 + drift);
}

function compareQuotes(a = "", b = ""): keyof typeof NEEDED {
  const [short = "", long = ""] = [a, b].map((quote) => quote.replace(/\s+/g, "")).sort((x, y) => x.length - y.length);
  if (short === "") return "codeUnknown";
  return short === long || (short.length >= TELLING_QUOTE && long.includes(short)) ? "sameCode" : "otherCode";
}
