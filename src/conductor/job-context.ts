import { messageOf } from "../core/errors.ts";
import { truncate } from "../core/text.ts";
import { createCrew } from "../crew/crew.ts";
import type { AgentStep } from "../crew/types.ts";
import type { Pull, PullRef } from "../dance/facts.ts";
import { MINUTE } from "../dance/state.ts";
import type { Settings } from "../settings/schema.ts";
import { dayOf } from "../store/keys.ts";
import { type Account, accountId } from "../store/spending.ts";
import type { Claims, TaskContext } from "../streams/context.ts";
import type { Clone } from "../workspace/types.ts";
import type { Services } from "./services.ts";

/** One job's work on one pull request: a dance's task, or a requested review. */
export interface Assignment {
  /** The dance's id, or the request's. */
  run: string;
  job: string;
  round: number;
  lane: string;
  ref: PullRef;
  pull: Pull;
  head: string;
  authorCanWrite: boolean;
  settings: Settings;
  /** Charged for each model call, beside the installation's day. */
  accounts: Account[];
  claims: Claims;
  confirmConsent(): Promise<void>;
  signal: AbortSignal;
}

/** Gives the work all that it may use, and removes its clones however it ends. */
export async function withContext<Result>(
  assignment: Assignment,
  services: Services,
  work: (context: TaskContext) => Promise<Result>,
): Promise<Result> {
  const { run, job, round, lane, ref, pull, head, settings, signal } = assignment;
  const { store, models, redact, clock } = services;
  const log = services.log.child({ dance: run, job });
  const github = services.github.repository(ref);
  const clones: Promise<Clone>[] = [];
  const note = (line: string, step?: Omit<AgentStep, "action">): void => {
    const text = truncate(redact(line), 300);
    log[step ? "debug" : "info"]({ round, lane }, text);
    store.runs
      .record(run, { at: clock(), round, lane, text, step })
      .catch((error: unknown) => log.warn({ cause: messageOf(error) }, "A timeline entry was lost"));
  };
  const meter = store.spending.meter(() => [...assignment.accounts, ...dailyAccounts(ref, services)], signal);
  const context: TaskContext = {
    ref,
    pull,
    authorCanWrite: assignment.authorCanWrite,
    settings,
    identity: await services.github.identity(),
    github,
    crew: models && createCrew({ models, redact, signal, meter, onStep: ({ action, ...step }) => note(action, step) }),
    openClone() {
      const clone = services.workspaces.open({
        remote: github.remote,
        refs: [`refs/pull/${ref.number}/head`, `refs/heads/${pull.baseRef}`],
        commit: head,
        cacheScope: `pull-${ref.number}`,
        setup: settings.ci.setup.length > 0 ? settings.ci.setup : undefined,
        commandTimeoutMs: settings.ci.command_timeout_minutes * MINUTE,
        signal,
      });
      clones.push(clone);
      return clone;
    },
    claims: assignment.claims,
    bundles: store.runs.bundles(run),
    memo: store.runs.memo(run, job),
    ledger: store.ledgerFor(ref),
    keepReport: (report) => store.reports.put(run, { id: job, round, at: clock() }, report),
    pushed: async () => (await store.dances.read(run))?.dance.commits ?? [],
    recall: async (about) => (settings.memory ? store.memory.recall(ref.repositoryId, about) : []),
    progress: note,
    confirmConsent: assignment.confirmConsent,
    signal,
    redact,
    clock,
    log,
  };
  try {
    return await work(context);
  } finally {
    await Promise.allSettled(clones.map(async (clone) => (await clone).dispose()));
  }
}

function dailyAccounts({ installationId }: PullRef, { limits, clock }: Services): Account[] {
  const day = dayOf(clock());
  const name = "this installation for today (UTC)";
  return [
    { id: accountId.installationDay(installationId, day), name, tokens: limits.dailyTokens, cost: limits.dailyCost },
    { id: accountId.day(day), name: "all installations" },
  ];
}
