import { blockText } from "../../core/markdown.ts";
import type { Finding } from "../../dance/finding.ts";
import { commitLink } from "./parts.ts";

/** The reply in a reviewer's thread, once its finding is settled. */
export function threadReply({ status, commit, note }: Finding, repositoryUrl: string): string {
  const reason = note ? `\n\n${blockText(note)}` : "";
  if (status === "fixed" && commit) {
    // Only a fix that was found in the code, and not pushed for this finding, comes with a note.
    return `Fixed ${note ? "as of" : "in"} ${commitLink(repositoryUrl, commit)}.${reason}`;
  }
  return status === "pre-existing"
    ? `Not changed: this was so before the pull request, and is best mended on its own.${reason}`
    : `Not changed: the code does not bear this out.${reason}`;
}
