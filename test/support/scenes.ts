import { expect } from "vitest";
import { tidyRepository, UNTIDY } from "./story.ts";

let repositories = 0;

/**
 * A pull request in a `tidyRepository` of its own, with the story's methods bound to it.
 * `change` is its files, `pull` its other options, and `jobs` replaces the repository's CI.
 */
export async function scene(story, { change = UNTIDY, pull: pullOptions = {}, jobs = undefined, ...options } = {}) {
  const workflows = jobs && { workflows: jobs.length > 0 ? [{ name: "CI", jobs }] : [] };
  const repository = await tidyRepository(story.github, { name: `notes-${++repositories}`, ...workflows, ...options });
  const pull = await repository.openPull({ files: change, ...pullOptions });
  return {
    repository,
    pull,
    dance: () => story.dance(repository, pull),
    doing: (text) => story.doing(repository, pull, text),
    ended: () => story.ended(repository, pull),
    comments: () => story.ourComments(pull),
    commits: () => story.ourCommits(pull),
    /** Checks what every end has in common: one status comment, every check run of ours ended, the label off. */
    async endedAs(outcome, conclusion = undefined) {
      const report = await story.ended(repository, pull);
      expect(report.outcome, report.reasons.join("\n")).toBe(outcome);
      const finals = story.ourComments(pull).filter(({ body }) => body.includes(`ci-dance: ${outcome}`));
      expect(finals).toHaveLength(1);
      const runs = story.ourCheckRuns(pull);
      expect(runs.filter(({ status }) => status !== "completed")).toEqual([]);
      if (conclusion) expect(runs.at(-1).conclusion).toBe(conclusion);
      expect(pull.labels()).not.toContain("ci-dance");
      return { ...report, comment: finals[0].body };
    },
  };
}

/** A scene whose label is on. */
export async function labelled(story, options = {}) {
  const staged = await scene(story, options);
  staged.pull.label("ci-dance");
  return staged;
}

/** A job that passes at once, with no process. */
export function passing(name, more = {}) {
  return { name, run: () => ({ conclusion: "success" }), ...more };
}

/** A job that passes once the gate is open. */
export function held(name, { opened }) {
  return { name, run: () => opened.then(() => ({ conclusion: "success" })) };
}

/** For stories about CI alone. */
export const CI_ONLY = { streams: { grumpy: false, review: false } };
