import { fileURLToPath, pathToFileURL } from "node:url";
import { execa } from "execa";

const fromRoot = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const LOADER = pathToFileURL(fromRoot("node_modules/tsx/dist/loader.mjs")).href;

/** Runs `ci-dance` from source. It inherits none of the developer's model or app variables, and never rejects. */
export function ciDance(args, options = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) =>
      !/^(CI_DANCE_|APP_ID|PRIVATE_KEY|WEBHOOK_|REDIS_URL|GHE_|ANTHROPIC_|OPENAI_|NODE_ENV$|PORT$|HOST$)/.test(name),
  );
  return execa(process.execPath, ["--import", LOADER, fromRoot("src/cli/main.ts"), ...args], {
    reject: false,
    extendEnv: false,
    ...options,
    env: { ...Object.fromEntries(inherited), ...options.env },
  });
}
