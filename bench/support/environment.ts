import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { StandIn } from "../../src/rehearsal/stand-in/types.ts";

/** The variables that point the app at a stand-in, and at a Redis unless it is to start its own. `settings` are the operator's. */
export function serveEnvironment(github: StandIn, folder: string, redisUrl: string | undefined, settings: object) {
  writeFileSync(join(folder, "settings.yml"), JSON.stringify(settings));
  return {
    PATH: process.env.PATH,
    HOME: process.env.HOME,
    APP_ID: String(github.app.id),
    PRIVATE_KEY: github.app.privateKey,
    WEBHOOK_SECRET: github.app.webhookSecret,
    GHE_HOST: new URL(github.url).host,
    GHE_PROTOCOL: "http",
    HOST: "127.0.0.1",
    PORT: "0",
    ...(redisUrl && { REDIS_URL: redisUrl }),
    CI_DANCE_DATA_DIR: join(folder, "data"),
    CI_DANCE_SETTINGS: join(folder, "settings.yml"),
    CI_DANCE_THROTTLE: "off",
  };
}
