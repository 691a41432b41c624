import { digest } from "../core/text.ts";

const GREETINGS = [
  "Another diff. And the day had been going so adequately.",
  "I have read a great deal of code, and it has yet to apologise. Let us see this lot.",
  "Somewhere in here is a line that works only on Tuesdays. I shall find it.",
  "Fetch my spectacles. This change claims to be finished.",
  "Every bug was once described as a small change. Proceed.",
];

/** One grumpy line, always the same for one commit. */
export function greeting(commit: string): string {
  return GREETINGS[Number.parseInt(digest(commit, 6), 16) % GREETINGS.length] ?? "";
}
