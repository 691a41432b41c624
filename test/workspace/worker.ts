// A process of its own for the containment tests: opens a clone and runs one script in it.
import { createWorkspaces } from "../../src/workspace/workspaces.ts";

const { dataDir, folder, script, userId, path = process.env.PATH } = JSON.parse(process.argv[2]);
if (userId !== undefined) {
  process.setgroups([]);
  process.setgid(userId);
  process.setuid(userId);
}
const workspaces = createWorkspaces({ dataDir, hostEnv: { PATH: path } });
const clone = await workspaces.open({
  remote: { key: "k", url: folder },
  refs: ["HEAD"],
  commit: "HEAD",
  cacheScope: "s",
});
const result = await clone.run(script);
await workspaces.close();
console.log(JSON.stringify({ userId: process.getuid(), ...result }));
