import { z } from "zod";
import type { CommandComment, SlashCommand } from "../conductor/jobs.ts";
import { isOurLabel, type PullRef, type RepoRef } from "../dance/facts.ts";
import { type CheckNews, checkToken } from "../store/heads.ts";
import { parseCommands } from "./commands.ts";

/** All that a webhook can mean to us. None of it is taken as fact: the conductor asks GitHub. */
export type Meaning =
  | { kind: "label"; ref: PullRef }
  /** Worth a look only if the pull request is dancing. */
  | { kind: "activity"; ref: PullRef; push?: { sha: string; by: "person" | "bot" } }
  | { kind: "check"; repository: RepoRef; news: CheckNews }
  | { kind: "commands"; ref: PullRef; comment: CommandComment; commands: SlashCommand[] }
  | { kind: "installation"; installationId: number; added: RepoRef[] };

const user = z.object({ login: z.string(), type: z.string().optional() });
const app = z.object({ id: z.number().nullish() }).nullish();
const action = z.string().optional();
const conclusion = z.string().nullish();
const installation = z.object({ id: z.number() });
const repositories = z.array(z.object({ id: z.number(), full_name: z.string() })).optional();

const origin = z.object({
  installation,
  repository: z.object({ id: z.number(), name: z.string(), owner: z.object({ login: z.string() }) }),
});

type Reader = (payload: unknown, appId: number) => Meaning | undefined;

/** A payload that lacks what we need, such as one from no installation, means nothing. */
function inRepository<Shape extends z.ZodRawShape>(
  shape: Shape,
  read: (payload: z.infer<z.ZodObject<Shape>>, repository: RepoRef, appId: number) => Meaning | undefined,
): Reader {
  const schema = z.object(shape);
  return (payload, appId) => {
    const from = origin.safeParse(payload).data;
    const fields = schema.safeParse(payload).data;
    if (!from || !fields) return undefined;
    const { id: repositoryId, name: repo, owner } = from.repository;
    return read(fields, { installationId: from.installation.id, repositoryId, owner: owner.login, repo }, appId);
  };
}

function checkNews(repository: RepoRef, sha: string, token: string, ending: string | null | undefined): Meaning {
  const passed = ending === "success" || ending === "neutral" || ending === "skipped";
  const result = !ending || ending === "pending" ? "started" : passed ? "passed" : "other";
  return { kind: "check", repository, news: { repositoryId: repository.repositoryId, sha, token, result } };
}

const comment = z.object({
  id: z.number(),
  created_at: z.string().transform(Date.parse),
  body: z.string(),
  user,
  performed_via_github_app: app,
});

/** Only a person's new comment holds commands: anyone with write access can edit another's, and bots echo each other. */
function commandsIn(
  written: z.infer<typeof comment>,
  verb: string | undefined,
  ref: PullRef,
  inline: boolean,
): Meaning | undefined {
  const commands = verb === "created" && written.user.type !== "Bot" ? parseCommands(written.body) : [];
  if (commands.length === 0) return undefined;
  return {
    kind: "commands",
    ref,
    comment: { id: written.id, at: written.created_at, inline, author: written.user.login },
    commands,
  };
}

const numbered = z.object({ number: z.number() });
const reviewActivity = inRepository({ pull_request: numbered }, ({ pull_request }, repository) => ({
  kind: "activity",
  ref: { ...repository, number: pull_request.number },
}));

const installationEvent = z.object({ action, installation, repositories, repositories_added: repositories });
const installationChange: Reader = (payload) => {
  const event = installationEvent.safeParse(payload).data;
  if (!event) return undefined;
  const installationId = event.installation.id;
  const gained = event.action === "created" ? event.repositories : event.repositories_added;
  const added = (gained ?? []).map(({ id, full_name }) => {
    const [owner = "", repo = ""] = full_name.split("/");
    return { installationId, repositoryId: id, owner, repo };
  });
  return { kind: "installation", installationId, added };
};

const READERS = {
  pull_request: inRepository(
    {
      action,
      sender: user,
      label: z.object({ name: z.string() }).optional(),
      pull_request: numbered.extend({
        head: z.object({ sha: z.string() }),
        labels: z.array(z.object({ name: z.string() })),
      }),
    },
    ({ action: verb, sender, label, pull_request: pull }, repository) => {
      const ref = { ...repository, number: pull.number };
      const arrives = verb === "labeled" ? [label] : verb === "opened" || verb === "reopened" ? pull.labels : [];
      if (arrives.some((added) => added && isOurLabel(added.name))) return { kind: "label", ref };
      if (verb === "review_requested" || verb === "review_request_removed") return undefined;
      const by = sender.type === "Bot" ? "bot" : "person";
      return { kind: "activity", ref, push: verb === "synchronize" ? { sha: pull.head.sha, by } : undefined };
    },
  ),
  issue_comment: inRepository(
    { action, comment, issue: numbered.extend({ pull_request: z.object({}) }) },
    ({ action: verb, comment: written, issue }, repository, appId) => {
      const ref = { ...repository, number: issue.number };
      if (written.user.type !== "Bot") return commandsIn(written, verb, ref, false);
      return written.performed_via_github_app?.id === appId ? undefined : { kind: "activity", ref };
    },
  ),
  pull_request_review_comment: inRepository({ action, comment, pull_request: numbered }, (payload, repository) => {
    const ref = { ...repository, number: payload.pull_request.number };
    return commandsIn(payload.comment, payload.action, ref, true) ?? { kind: "activity", ref };
  }),
  pull_request_review: reviewActivity,
  pull_request_review_thread: reviewActivity,
  check_run: inRepository(
    { check_run: z.object({ id: z.number(), head_sha: z.string(), conclusion, app }) },
    ({ check_run: run }, repository, appId) =>
      run.app?.id === appId
        ? undefined
        : checkNews(repository, run.head_sha, checkToken.checkRun(run.id), run.conclusion),
  ),
  check_suite: inRepository(
    { check_suite: z.object({ head_sha: z.string(), conclusion, app }) },
    ({ check_suite: suite }, repository, appId) =>
      suite.app?.id === appId || !suite.conclusion
        ? undefined
        : checkNews(repository, suite.head_sha, "suite", suite.conclusion),
  ),
  workflow_run: inRepository(
    { workflow_run: z.object({ id: z.number(), head_sha: z.string(), conclusion }) },
    ({ workflow_run: run }, repository) => checkNews(repository, run.head_sha, checkToken.run(run.id), run.conclusion),
  ),
  status: inRepository(
    { sha: z.string(), context: z.string(), state: z.string() },
    ({ sha, context, state }, repository) => checkNews(repository, sha, checkToken.status(context), state),
  ),
  installation: installationChange,
  installation_repositories: installationChange,
} satisfies Record<string, Reader>;

export type EventName = keyof typeof READERS;
export const EVENT_NAMES = Object.keys(READERS) as EventName[];

export function meaningOf(event: EventName, payload: unknown, appId: number): Meaning | undefined {
  return READERS[event](payload, appId);
}
