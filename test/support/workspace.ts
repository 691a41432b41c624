import { onTestFinished } from "vitest";
import { createWorkspaces } from "../../src/workspace/workspaces.ts";
import { scratchFolder } from "./repository.ts";

/** Real workspaces in a scratch folder, closed when the running test ends. */
export function makeWorkspaces(options = {}) {
  const workspaces = createWorkspaces({
    hostEnv: process.env,
    ...options,
    dataDir: options.dataDir ?? scratchFolder(),
  });
  onTestFinished(() => workspaces.close());
  return workspaces;
}

/** A clone of a `makeRepository` repository at its HEAD, with every branch. `request` overrides any of that. */
export function openClone(repository, request = {}, workspaces = makeWorkspaces()) {
  return workspaces.open({
    remote: { key: repository.folder, url: repository.folder },
    refs: ["HEAD", "refs/heads/*"],
    commit: repository.git("rev-parse", "HEAD"),
    cacheScope: "test",
    ...request,
  });
}
