import pLimit from "p-limit";
import type { Feedback } from "../dance/facts.ts";
import { botName } from "./accounts.ts";
import { readDiscussion } from "./discussion.ts";
import { canWrite } from "./pulls.ts";
import { reduceFeedback } from "./reduce-feedback.ts";
import type { Session } from "./session.ts";

const ACCESS_MAX_AGE_MS = 60_000;
const LOOK_UPS_AT_ONCE = 5;

export async function readFeedback(session: Session, number: number, trustedBots: string[]): Promise<Feedback> {
  const [discussion, slug] = await Promise.all([readDiscussion(session, number), session.slug()]);
  const bots = new Set(trustedBots.map(botName));
  bots.delete(botName(slug));

  const written = [...discussion.reviews, ...discussion.threads.flatMap(({ comments }) => comments)];
  const people = new Set(written.flatMap(({ author }) => (author && !author.bot ? [author.name] : [])));
  const writers = new Set<string>();
  await pLimit(LOOK_UPS_AT_ONCE).map(people, async (login) => {
    if (await canWrite(session, login, ACCESS_MAX_AGE_MS)) writers.add(login);
  });
  return reduceFeedback(discussion, ({ name, bot }) => (bot ? bots : writers).has(name));
}
