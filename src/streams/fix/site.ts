import type { FileDiff } from "../../core/diff.ts";
import type { Command } from "../../dance/finding.ts";
import { findCheckCommands } from "../../workspace/check-commands.ts";
import { findFixers } from "../../workspace/fixers.ts";
import type { Clone, Fixer } from "../../workspace/types.ts";
import type { TaskContext } from "../context.ts";
import { commitMessage, conventionOf, type MessageParts } from "./commit-message.ts";
import { createRunner, type Runner } from "./runner.ts";

const HISTORY_SAMPLE = 30;

/** A clone of the pull request, with what we know of the repository. Each fact is worked out once, when first needed. */
export interface Site {
  context: TaskContext;
  clone: Clone;
  head: string;
  run: Runner;
  /** The base branch's tip, and where the pull request left it. */
  base(): Promise<{ tip: string; mergeBase: string }>;
  /** The pull request's own change. */
  change(): Promise<FileDiff[]>;
  /** A failing command may name a fixer that nothing else in the repository does. */
  fixers(failing?: string): Promise<Fixer[]>;
  /** The commands that check a change to these paths. */
  checkCommands(paths: string[]): Promise<Command[]>;
  /** A commit message in the repository's convention. */
  message(parts: MessageParts): Promise<string>;
  /** A second clone for Bilby, so that nothing he does outside his commit can sway its verification. */
  workshop(): Promise<Clone>;
}

function once<Value>(make: () => Promise<Value>): () => Promise<Value> {
  let value: Promise<Value> | undefined;
  return () => {
    value ??= make();
    return value;
  };
}

export async function openSite(context: TaskContext, head: string, given?: Clone): Promise<Site> {
  const clone = given ?? (await context.openClone());
  const base = once(async () => {
    const tip = await clone.git.resolve(`refs/heads/${context.pull.baseRef}`);
    if (tip === undefined) throw new Error(`The base branch ${context.pull.baseRef} no longer exists.`);
    return { tip, mergeBase: (await clone.git.mergeBase(tip, head)) ?? tip };
  });
  const convention = once(async () => conventionOf(await clone.git.log((await base()).tip, { limit: HISTORY_SAMPLE })));
  const fixers = once(() => findFixers(clone));
  const named = [...new Set(context.settings.ci.commands.map(({ run }) => run))].map((run) => ({ run, folder: "." }));
  return {
    context,
    clone,
    head,
    run: createRunner(context, clone),
    base,
    change: once(async () => clone.git.diff((await base()).mergeBase, head)),
    fixers: (failing) => (failing === undefined ? fixers() : findFixers(clone, [failing])),
    checkCommands: async (paths) => (named.length > 0 ? named : findCheckCommands(clone, paths)),
    message: async (parts) => commitMessage(parts, await convention(), context.identity.author, context.redact),
    workshop: once(() => context.openClone()),
  };
}
