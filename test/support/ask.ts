import { expect } from "vitest";
import { eventually } from "./story.ts";

/** Comments, waits until the job has done all that it will, and gives the app's reply if there is one. */
export async function ask(story, pull, text) {
  const before = story.ourComments(pull).length;
  pull.comment(text);
  await story.quiet();
  await eventually(async () =>
    expect(await story.app.queues.byName.work.getJobCountByTypes("delayed", "prioritized", "waiting", "active")).toBe(
      0,
    ),
  );
  const replies = story.ourComments(pull).slice(before);
  expect(replies.length).toBeLessThan(2);
  return replies[0]?.body;
}
