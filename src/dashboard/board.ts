import { createBullBoard } from "@bull-board/api";
import { BullMQAdapter } from "@bull-board/api/bullMQAdapter";
import { HonoAdapter } from "@bull-board/hono";
import { serveStatic } from "@hono/node-server/serve-static";
import { Hono } from "hono";
import { QUEUE_NAMES, type QueueName } from "../conductor/queues.ts";
import type { Site } from "./site.ts";

const DESCRIPTIONS: Record<QueueName, string> = {
  wake: "Looks at a pull request and decides what its dance does next",
  chore: "Commands, replies, re-runs, labels and the sweep",
  work: "Everything that clones a repository or calls a model",
};

/** A job that was added or edited here would act in someone's name, and one that was deleted would be lost work. */
const ALLOWED_CHANGES = /\/(retry|retry\/:queueStatus|promote|pause|resume)$/;
const REFUSAL = "ci-dance allows only retry, promote, pause and resume here.";

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; font-src 'self'; " +
  "connect-src 'self'; base-uri 'self'; form-action 'none'; frame-ancestors 'none'";
const OUTSIDE_LINK = /<link href="https:[^>]*>/g;

/** Bull Board, under `/queues`. */
export function board({ base, queues }: Site): Hono {
  const serverAdapter = new HonoAdapter(serveStatic).setBasePath(`${base}/queues`);
  const icon = `${base}/assets/icon.svg`;
  createBullBoard({
    serverAdapter,
    queues: QUEUE_NAMES.map((name) => new BullMQAdapter(queues.byName[name], { description: DESCRIPTIONS[name] })),
    options: {
      uiConfig: {
        boardTitle: "Queues",
        boardLogo: { path: icon, width: 32, height: 32 },
        favIcon: { default: icon, alternative: icon },
        miscLinks: [{ text: "Back to the dances", url: base }],
        hideDocsLink: true,
        // The workers share one connection, which Bull Board cannot tell from none.
        showWorkers: false,
      },
      handlerHooks: {
        before: ({ method, route }) => ({ allow: method === "get" || ALLOWED_CHANGES.test(route), message: REFUSAL }),
      },
    },
  });
  return new Hono()
    .use(async (c, next) => {
      await next();
      if (!c.res.headers.get("content-type")?.startsWith("text/html")) return;
      // Its page asks Google for fonts.
      c.res = new Response((await c.res.text()).replace(OUTSIDE_LINK, ""), c.res);
      c.header("content-security-policy", POLICY);
    })
    .route("/", serverAdapter.registerPlugin());
}
