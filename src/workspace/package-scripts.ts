import type { Manifest } from "./project.ts";

const EXPANSION_LIMIT = 50;
const RUNNER = /^(npm|pnpm|yarn|bun|run-[sp]|npm-run-all2?|turbo|concurrently)$/;
const TIDYING = /(^|[:_-])(format|fmt|lint|fix|prettier|prettify|eslint|stylelint|biome|style|check)($|[:_-])/;
const UNSUITED = /watch|staged|audit|test|snap|deps|^(pre|post)(format|fmt|lint|fix|check)/;
const WRITES = /--(write|fix|apply)(?![\w-])|--apply-unsafe|\b(prettier|gofmt)\b[^&|;]{0,200} -w\b|\bdprint fmt\b/;
const CHECKS = /--(check|list-different|dry-run|fix-dry-run|verify|diff)\b/;
/** Tools that only report unless they are told to write. */
const REPORTERS = /\b(prettier|eslint|biome|stylelint|oxlint|standard|xo|dprint|gofmt|tsc)\b/;

/** The simple commands of a shell line, each as its words. Good enough to find names and options; never run. */
export function commandsIn(line: string): string[][] {
  const commands: string[][] = [[]];
  for (const [token] of line
    .slice(0, 20_000)
    .replaceAll("\\\n", " ")
    .matchAll(/[;&|()`\n]|'[^'\n]*'|"[^"\n(]*"|[^\s;&|()`]+/g)) {
    if (/^[;&|()`\n]$/.test(token)) commands.push([]);
    else commands.at(-1)?.push(token.replace(/["']/g, ""));
  }
  return commands.filter((words) => words.length > 0);
}

/** The package scripts that a command runs, directly or through other scripts. */
export function scriptsRunBy(command: string, scripts: Manifest["scripts"]): string[] {
  const found = new Set<string>();
  const pending = [command];
  for (let line = pending.pop(); line !== undefined && found.size < EXPANSION_LIMIT; line = pending.pop()) {
    const words = commandsIn(line).flatMap((all) => (all.some((word) => RUNNER.test(word)) ? all : []));
    const called = (name: string): boolean =>
      words.some((word) => word === name || (word.endsWith(":*") && name.startsWith(word.slice(0, -1))));
    for (const [name, body] of Object.entries(scripts)) {
      if (found.has(name) || !called(name)) continue;
      found.add(name);
      pending.push(body);
    }
  }
  return [...found];
}

/** The command, followed by the text of each package script that it runs. */
export function expand(command: string, scripts: Manifest["scripts"]): string {
  return [command, ...scriptsRunBy(command, scripts).map((name) => scripts[name])].join("\n");
}

/** Whether a script formats or fixes files, as against only checking them. */
export function rewritesFiles(name: string, scripts: Manifest["scripts"]): boolean {
  if (!TIDYING.test(name) || UNSUITED.test(name)) return false;
  const text = expand(scripts[name] ?? "", scripts);
  if (/\baudit fix\b|--watch\b/.test(text)) return false;
  if (WRITES.test(text)) return true;
  if (CHECKS.test(text) || REPORTERS.test(text) || /check|verify|(^|:)ci$/.test(name)) return false;
  return /format|fmt|fix|write|prettify/.test(name);
}
