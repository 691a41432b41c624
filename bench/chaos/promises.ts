// What must hold after a chaos run, judged from the stand-in's records rather than from the app's own word.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { type Dance, isSuccessful } from "../../src/dance/state.ts";
import type { StandIn, StandInPull, StandInRepository } from "../../src/rehearsal/stand-in/types.ts";
import type { Store } from "../../src/store/store.ts";
import { isFaulty, NOTES } from "./kinds.ts";

export interface Played {
  kind: string;
  repository: StandInRepository;
  pull: StandInPull;
  /** The commits that a person pushed. */
  theirs: string[];
  asksForReview: boolean;
  dance?: Dance;
}

const hasRepeats = (items: unknown[]): boolean => new Set(items).size < items.length;

/** One line for each promise that this dance broke. */
export async function brokenPromises(played: Played, { app }: StandIn, store: Store): Promise<string[]> {
  const { repository, pull, dance } = played;
  if (!dance?.outcome) return [`no outcome; it is at "${dance?.status.doing ?? "not started"}"`];
  const byUs = ({ author }: { author: string }): boolean => author === app.login;
  const commits = await pull.commits();
  const ours = commits.filter(({ author }) => author.name === app.login);
  const runs = pull.checkRuns().filter((run) => run.app === app.slug);
  const reviews = pull.reviews().filter((review) => byUs(review) && review.body !== "");
  const head = dance.head.sha;
  const checks = new Map(repository.checkRuns(head).flatMap((run) => (run.app === app.slug ? [] : [[run.name, run]])));
  const isGreen = checks.size > 0 && [...checks.values()].every(({ conclusion }) => conclusion === "success");
  const isMended = !isFaulty(String(await repository.read(head, NOTES)));

  const faults = {
    "a commit is doubled":
      hasRepeats(commits.map(({ tree }) => tree)) || hasRepeats(ours.map(({ message }) => message.split("\n")[0])),
    "the report and the branch disagree on our commits":
      ours.map(({ sha }) => sha).join() !== dance.commits.map(({ sha }) => sha).join(),
    "there is not exactly one comment of ours": pull.comments().filter(byUs).length !== 1,
    "a reply is doubled": pull.threads().some(({ comments }) => comments.filter(byUs).length > 1),
    "a review is doubled": hasRepeats(reviews.map(({ commit }) => commit)),
    "the requested review is missing or doubled": played.asksForReview && reviews.length !== 1,
    "a check run is doubled": hasRepeats(runs.map(({ sha }) => sha)),
    "a check run never ended": runs.length === 0 || runs.some(({ status }) => status !== "completed"),
    "a person's commit is lost": played.theirs.some((sha) => !commits.some((commit) => commit.sha === sha)),
    "the success is false": isSuccessful(dance.outcome.kind) && !(isGreen && isMended),
    "a claim is still held": (await store.listClaims(dance.id)).some(({ status }) => status === "held"),
  };
  return Object.entries(faults).flatMap(([fault, found]) => (found ? fault : []));
}

/** Folders that hold a checkout, in the data folder of processes that have no job left. */
export function clonesLeft(dataDir: string): string[] {
  const root = join(dataDir, "workspaces", "processes");
  const paths = readdirSync(root, { recursive: true, encoding: "utf8" });
  return paths.filter((path) => path.endsWith(NOTES));
}
