import { briefRepositoryJson } from "./json/accounts.ts";
import type { Installation, Repo, World } from "./model.ts";
import type { StandInInstallation } from "./types.ts";
import { emitInstallation } from "./webhooks.ts";
import { account, nextId, reposOf } from "./world.ts";

export function findInstallation(world: World, login: string): Installation | undefined {
  return world.installations.find((each) => !each.removed && each.account.login.toLowerCase() === login.toLowerCase());
}

export function addInstallation(
  world: World,
  login: string,
  type: "Organization" | "User" = "Organization",
): Installation {
  const installation: Installation = {
    id: nextId(world),
    account: account(world, login, type),
    permissions: world.app.permissions,
    suspendedAt: undefined,
    removed: false,
    calls: new Map(),
  };
  world.installations.push(installation);
  return installation;
}

export function announceInstallation(world: World, installation: Installation, action: string): void {
  const repositories = reposOf(world, installation).map(briefRepositoryJson);
  emitInstallation(world, installation, "installation", account(world, "maintainer"), { action, repositories });
}

export function announceRepository(world: World, repo: Repo, action: "added" | "removed"): void {
  emitInstallation(world, repo.installation, "installation_repositories", account(world, "maintainer"), {
    action,
    repository_selection: "selected",
    repositories_added: [],
    repositories_removed: [],
    [`repositories_${action}`]: [briefRepositoryJson(repo)],
    requester: null,
  });
}

export function installationHandle(world: World, installation: Installation): StandInInstallation {
  const change = (action: string, fields: Partial<Installation>): void =>
    announceInstallation(world, Object.assign(installation, fields), action);
  return {
    id: installation.id,
    suspend: () => change("suspend", { suspendedAt: world.now() }),
    unsuspend: () => change("unsuspend", { suspendedAt: undefined }),
    uninstall: () => change("deleted", { removed: true }),
    grant: (permissions) => change("new_permissions_accepted", { permissions: { ...permissions, metadata: "read" } }),
    expireTokens: () => {
      for (const [secret, token] of world.tokens) if (token.installation === installation) world.tokens.delete(secret);
    },
  };
}
