import { unless } from "./http/failure.ts";
import type { RepositoryApi } from "./http/repository-api.ts";
import type { Answer } from "./http/transport.ts";
import type { Session } from "./session.ts";
import { AccessLost } from "./types.ts";

const PATHS = [".github/ci-dance.yml", ".github/ci-dance.yaml"];
const ORGANISATION_REPOSITORY = ".github";
/** Far past what the settings reader accepts, so a file that is cut here is refused there, by name. */
const MOST_BYTES = 1024 * 1024;

interface SettingsFile {
  name: string;
  content: Uint8Array;
}

async function cappedBase64({ data }: Answer): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (data ?? []) as AsyncIterable<Uint8Array>) {
    chunks.push(chunk);
    size += chunk.length;
    if (size >= MOST_BYTES) break;
  }
  return Buffer.concat(chunks, Math.min(size, MOST_BYTES)).toString("base64");
}

/** With no `ref`, GitHub reads the default branch. The bytes are not decoded: the file may be UTF-16. */
async function readFrom(api: RepositoryApi): Promise<SettingsFile[]> {
  for (const path of PATHS) {
    const request = api.conditional(
      "GET /repos/{owner}/{repo}/contents/{path}",
      { path },
      {
        headers: { accept: "application/vnd.github.raw+json" },
        request: { parseSuccessResponseBody: false },
        read: cappedBase64,
      },
    );
    const found = await unless([404], request);
    if (found !== undefined)
      return [{ name: `${api.owner}/${api.repo}/${path}`, content: Buffer.from(found, "base64") }];
  }
  return [];
}

async function readOrganisation(api: RepositoryApi): Promise<SettingsFile[]> {
  if (api.repo.toLowerCase() === ORGANISATION_REPOSITORY) return [];
  try {
    return await readFrom(api.sibling(ORGANISATION_REPOSITORY));
  } catch (error) {
    // There is no such repository, or the app is not installed on it.
    if (error instanceof AccessLost) return [];
    throw error;
  }
}

export async function readSettingsFiles({ api }: Session): Promise<SettingsFile[]> {
  return (await Promise.all([readOrganisation(api), readFrom(api)])).flat();
}
