// The least that an app can do with a webhook and still not lose it: Probot, and one small BullMQ job.
import { createServer } from "node:http";
import { Queue } from "bullmq";
import { Redis } from "ioredis";
import { createNodeMiddleware, Probot } from "probot";

const { APP_ID, PRIVATE_KEY, WEBHOOK_SECRET, REDIS_URL } = process.env;
const queue = new Queue("baseline", { connection: new Redis(REDIS_URL) });
const probot = new Probot({ appId: Number(APP_ID), privateKey: PRIVATE_KEY, secret: WEBHOOK_SECRET, logLevel: "warn" });
const app = (bot) =>
  bot.on("pull_request", ({ payload }) =>
    queue.add("wake", { repository: payload.repository.id, number: payload.number }),
  );
const server = createServer(await createNodeMiddleware(app, { probot }));
server.listen(0, "127.0.0.1", () => console.log(`listening at http://127.0.0.1:${server.address().port}`));
