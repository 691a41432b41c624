import { execa } from "execa";
import { inject } from "vitest";

/** Runs the built `ci-dance`. It inherits none of the developer's model or app variables, and never rejects. */
export function ciDance(args, options = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) =>
      !/^(CI_DANCE_|APP_ID|PRIVATE_KEY|WEBHOOK_|REDIS_URL|GHE_|ANTHROPIC_|OPENAI_|NODE_ENV$|PORT$|HOST$)/.test(name),
  );
  return execa(process.execPath, [inject("main"), ...args], {
    reject: false,
    extendEnv: false,
    ...options,
    env: { ...Object.fromEntries(inherited), ...options.env },
  });
}
