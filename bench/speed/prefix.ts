import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { execa } from "execa";
import type { Asked, Reply } from "../../test/support/scripted-model.ts";
import { moduleText } from "./project.ts";
import { atLeast, figure, type Row } from "./row.ts";

/** 553 lines: near the small end of a medium change, where the least is shared. */
const MODULES = 7;
const CHARACTERS_PER_TOKEN = 4;
const LEAST_CACHED_TOKENS = 1024;
const CALL_MS = 300;
const FAULTS = ["Division by zero", "Magic constant", "Unchecked argument", "Misleading name", "Lost precision"];

/** A request as Anthropic's cache sees it: the whole, and the prefix up to each marked point. */
function readRequest({ model, tools, system = [], messages }: Asked["body"]): { whole: string; marked: string[] } {
  const blocks = [...tools, ...system, ...messages.flatMap(({ content }) => content)];
  const marked: string[] = [];
  let whole = model;
  for (const { cache_control, ...block } of blocks) {
    whole += block.text ?? JSON.stringify(block);
    if (cache_control && whole.length >= LEAST_CACHED_TOKENS * CHARACTERS_PER_TOKEN) marked.push(whole);
  }
  return { whole, marked };
}

function review(reviewer: number): Reply {
  const title = FAULTS[reviewer % FAULTS.length];
  const location = `src/module-${reviewer % MODULES}.js:2`;
  const finding = { id: "1", severity: 3, title, location, description: `${title}.`, recommendation: "Mend it." };
  return { result: { sections: [{ title: "Code", category: "code_quality", findings: [finding] }] } };
}

async function commitChange(cwd: string): Promise<void> {
  const env = { GIT_CONFIG_GLOBAL: "/dev/null" };
  const git = (...args: string[]) =>
    execa("git", ["-c", "user.name=author", "-c", "user.email=author@localhost", ...args], { cwd, env });
  await git("init", "--initial-branch=main");
  await git("commit", "--allow-empty", "--message=Begin");
  await git("switch", "--create", "change");
  mkdirSync(join(cwd, "src"));
  for (let at = 0; at < MODULES; at++) writeFileSync(join(cwd, `src/module-${at}.js`), moduleText(at));
  await git("add", ".");
  await git("commit", "--message=Add the steps");
}

export const prefix: Row = {
  title: "input tokens of a medium review that lie in a shared, cacheable prefix",
  async measure(stage) {
    const cache = new Set<string>();
    let [all, cached, reviewers] = [0, 0, 0];
    const model = await stage.model(async ({ body, job }) => {
      const { whole, marked } = readRequest(body);
      all += whole.length / CHARACTERS_PER_TOKEN;
      cached += (marked.findLast((text) => cache.has(text))?.length ?? 0) / CHARACTERS_PER_TOKEN;
      // Calls that start together cannot read each other's prefix.
      await sleep(CALL_MS);
      for (const text of marked) cache.add(text);
      return job === "review" ? review(reviewers++) : undefined;
    });
    const cwd = stage.newFolder();
    await commitChange(cwd);
    const env = { ...model.env, PATH: process.env.PATH, HOME: stage.newFolder() };
    const command = [join(stage.dist, "cli/main.js"), "review", "--base", "main", "--out", stage.newFolder()];
    const { stderr } = await execa(process.execPath, command, { cwd, env, extendEnv: false });
    if (!stderr.includes("A medium change")) throw new Error("The change was not reviewed as a medium one");
    return {
      figures: [`${figure(cached)} of ${figure(all)} input tokens, in ${model.requests.length} calls`],
      reaches: [atLeast(60, (100 * cached) / all, "per cent")],
    };
  },
};
