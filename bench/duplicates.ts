/** Scores the grouping by wording on DIR/duplicates.jsonl, over the pairs in which both findings are labelled. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { decodeText } from "../src/core/decode.ts";
import { messageOf } from "../src/core/errors.ts";
import { groupDuplicates } from "../src/review/consolidate/duplicates.ts";

const pullRequestSchema = z.object({
  repo: z.string(),
  findings: z.array(z.object({ tool: z.string(), text: z.string(), issue: z.string().nullish() })),
});
type PullRequest = z.infer<typeof pullRequestSchema>;

function readPullRequests(folder: string | undefined): PullRequest[] {
  if (folder === undefined) throw new Error("usage: npm run bench:duplicates -- DIR");
  const lines = decodeText(readFileSync(join(folder, "duplicates.jsonl"))).split("\n");
  return lines.filter((line) => line.trim() !== "").map((line) => pullRequestSchema.parse(JSON.parse(line)));
}

/** The grouping sees every finding, labelled or not, and never a label. A text's first clause stands in for a title. */
function groupsOf({ findings }: PullRequest): number[][] {
  const worded = findings.map(({ tool, text }, index) => {
    return { index, agent: tool, title: text.split(/ - |[.:;,] /)[0] ?? "", description: text };
  });
  return groupDuplicates(worded).map((group) => group.map(({ index }) => index));
}

function countPairs(issues: (string | null | undefined)[]): { all: number; same: number } {
  const labelled = issues.filter((issue) => issue != null);
  const same = labelled.flatMap((issue, at) => labelled.slice(at + 1).filter((other) => other === issue)).length;
  return { all: (labelled.length * (labelled.length - 1)) / 2, same };
}

function score(pullRequests: PullRequest[]): string {
  let [merged, right, duplicates] = [0, 0, 0];
  for (const pullRequest of pullRequests) {
    const issues = pullRequest.findings.map(({ issue }) => issue);
    duplicates += countPairs(issues).same;
    for (const group of groupsOf(pullRequest)) {
      const pairs = countPairs(group.map((index) => issues[index]));
      merged += pairs.all;
      right += pairs.same;
    }
  }
  const share = (whole: number): string => (whole === 0 ? 0 : right / whole).toFixed(3);
  return `precision ${share(merged)} recall ${share(duplicates)}`;
}

try {
  const pullRequests = readPullRequests(process.argv[2]);
  for (const repo of new Set(pullRequests.map((one) => one.repo))) {
    console.log(`${repo}: ${score(pullRequests.filter((one) => one.repo === repo))}`);
  }
  console.log(score(pullRequests));
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 2;
}
