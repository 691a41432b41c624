import { digest } from "../core/text.ts";
import { upsertCheckRun } from "./check-run.ts";
import { readCheckDetails, readChecks, readJobLog, readRequiredChecks, rerunFailedJobs } from "./ci.ts";
import { postReview, react, replyOnce, resolveThread, upsertComment } from "./comments.ts";
import { requestCopilot } from "./copilot.ts";
import { readFeedback } from "./feedback.ts";
import { addLabel, defineLabel, lastLabelling, removeLabel } from "./labels.ts";
import { canWrite, readPull } from "./pulls.ts";
import type { Session } from "./session.ts";
import { readSettingsFiles } from "./settings-files.ts";
import { pushSigned } from "./signed-push.ts";
import type { GitHubRepository } from "./types.ts";

export function createRepository(session: Session, webUrl: string): GitHubRepository {
  const { ref, api } = session;
  return {
    remote: {
      key: `${digest(webUrl, 8)}-${ref.repositoryId}`,
      url: `${webUrl}/${encodeURIComponent(ref.owner)}/${encodeURIComponent(ref.repo)}.git`,
      // Always new, because git cannot come back for another when a kept one turns out to be revoked.
      token: (access) => api.freshToken(access === "write" ? "push" : "code"),
    },
    pull: (number) => readPull(session, number),
    // Authority is never taken from memory. An unchanged answer costs no quota.
    canWrite: (login) => canWrite(session, login, 0),
    lastLabelling: (number) => lastLabelling(session, number),
    settingsFiles: () => readSettingsFiles(session),

    checks: (sha) => readChecks(session, sha),
    requiredChecks: (branch) => readRequiredChecks(session, branch),
    jobLog: (check) => readJobLog(session, check),
    checkDetails: (check) => readCheckDetails(session, check),
    rerunFailedJobs: (runId) => rerunFailedJobs(session, runId),

    feedback: (number, trustedBots) => readFeedback(session, number, trustedBots),
    requestCopilot: (number, head) => requestCopilot(session, number, head),
    postReview: (number, draft) => postReview(session, number, draft),
    replyOnce: (number, commentId, marker, markdown) => replyOnce(session, { number, commentId, marker, markdown }),
    resolveThread: (threadId) => resolveThread(session, threadId),

    upsertComment: (number, marker, markdown, knownId) => upsertComment(session, { number, marker, markdown, knownId }),
    upsertCheckRun: (view, knownId) => upsertCheckRun(session, view, knownId),
    react: (comment, content) => react(session, comment, content),
    addLabel: (number) => addLabel(session, number),
    removeLabel: (number) => removeLabel(session, number),
    defineLabel: () => defineLabel(session),

    pushSigned: (target, commits) => pushSigned(session, target, commits),
  };
}
