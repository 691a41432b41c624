import { digest } from "../core/text.ts";
import { buildReport } from "../dance/report.ts";
import type { Dance, OutcomeKind } from "../dance/state.ts";
import type { CheckRunView } from "../github/types.ts";
import { finalReport, finalTitle } from "../github/wording/final-report.ts";
import { statusComment, statusTitle, superseded } from "../github/wording/status.ts";
import type { StoredDance } from "../store/dances.ts";
import type { Services } from "./services.ts";

const CONCLUSIONS: Record<OutcomeKind, CheckRunView["conclusion"]> = {
  cancelled: "cancelled",
  "no-review": "success",
  success: "success",
  timeout: "timed_out",
  blocked: "action_required",
  stuck: "failure",
};

const PASSING_STATE_MS = 15_000;

interface View {
  title: string;
  body: string;
  /** Leaves out the time left, so that passing time alone costs no edit. */
  digest: string;
}

/**
 * For a state that may be over in moments, and so not be worth two writes to GitHub. Gives the time by which to publish,
 * or nothing when that is now. The first comment is never put off.
 */
export async function putOffPublishing(stored: StoredDance, services: Services): Promise<number | undefined> {
  const { dance, published } = stored;
  const now = services.clock();
  if (!published.comment || (published.dueAt ?? Infinity) <= now) return undefined;
  if (published.dueAt === undefined) {
    const { digest } = await viewOf(dance, linkTo(dance, services), services);
    if (digest === published.comment.digest) return undefined;
    published.dueAt = now + PASSING_STATE_MS;
    await services.store.dances.savePublished(dance.id, published);
  }
  return published.dueAt;
}

function linkTo({ id }: Dance, { dashboardUrl }: Services): string | undefined {
  return dashboardUrl && `${dashboardUrl}/dances/${id}`;
}

/** Brings the status comment and the check run into line with the dance. */
export async function publish({ dance, published }: StoredDance, services: Services): Promise<void> {
  const { store } = services;
  const github = services.github.repository(dance.ref);
  const dashboardLink = linkTo(dance, services);
  const view = await viewOf(dance, dashboardLink, services);
  const remember = (): Promise<void> => store.dances.savePublished(dance.id, published);

  const updateComment = async (): Promise<void> => {
    if (published.comment?.digest === view.digest) return;
    const comment = await github.upsertComment(
      dance.ref.number,
      `status:${dance.id}`,
      view.body,
      published.comment?.id,
    );
    published.comment = { ...comment, digest: view.digest };
    await remember();
  };
  const updateCheckRun = async (): Promise<void> => {
    const head = dance.head.sha;
    const common = { externalId: dance.id, detailsUrl: dashboardLink ?? published.comment?.url ?? dance.url };
    const old = published.checkRun;
    if (old?.head !== head) {
      if (old)
        await github.upsertCheckRun({ ...common, ...superseded(head), head: old.head, conclusion: "neutral" }, old.id);
      // Written down first, so that a run that we created just before a crash is still ended later.
      published.checkRun = { head };
      await remember();
    }
    if (published.checkRun?.digest === view.digest) return;
    const conclusion = dance.outcome && CONCLUSIONS[dance.outcome.kind];
    const id = await github.upsertCheckRun(
      { ...common, head, title: view.title, summary: view.body, conclusion },
      published.checkRun?.id,
    );
    published.checkRun = { head, id, digest: view.digest };
    await remember();
  };
  // A locked conversation must not keep the check run from ending.
  await updateComment().finally(updateCheckRun);
  if (published.dueAt === undefined) return;
  published.dueAt = undefined;
  await remember();
}

async function viewOf(dance: Dance, dashboardLink: string | undefined, { store, clock }: Services): Promise<View> {
  if (!dance.outcome) {
    const bodyAt = (now: number): string => statusComment(dance, now, dashboardLink);
    return { title: statusTitle(dance), body: bodyAt(clock()), digest: digest(bodyAt(dance.startedAt)) };
  }
  const report = buildReport(dance, dance.outcome, await store.spending.usage(dance.id));
  const body = finalReport(report, dance, dashboardLink);
  return { title: finalTitle(report), body, digest: digest(body) };
}
