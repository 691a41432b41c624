import { setFlagsFromString } from "node:v8";
import { Command, Option } from "commander";
import { readConfig } from "./config.ts";
import { operatorEnvironment } from "./environment.ts";
import { ROLES, type ServiceOptions, startService } from "./service.ts";
import { stopSignal, untilAborted } from "./signals.ts";

export function command(): Command {
  return new Command("serve")
    .description("run the app")
    .addOption(new Option("--role <role>", "take webhooks, do the work, or both").choices(ROLES).default("all"))
    .action(serve);
}

async function serve({ role }: ServiceOptions): Promise<void> {
  // On a large machine V8 lets the heap grow to four times what is in use before it collects.
  setFlagsFromString("--heap-growing-percent=30");
  const config = readConfig(operatorEnvironment());
  const stopped = stopSignal();
  const service = await startService(config, { role });
  const model = config.models?.tiers.routine.name ?? "none";
  service.log.info(
    { role, url: service.url, model, redis: config.redisUrl ? "REDIS_URL" : "private" },
    "ci-dance is serving",
  );
  if (role !== "all" && !config.redisUrl) {
    service.log.warn({ role }, "Without REDIS_URL this role has a Redis to itself, which the other role cannot reach");
  }
  await untilAborted(stopped);
  service.log.info({}, "Shutting down");
  await service.stop();
  // A connection that is still trying to reach a lost Redis would keep the process alive.
  process.exit();
}
