import { posix } from "node:path";
import { z } from "zod";
import { decodeText } from "../core/decode.ts";
import { InputError } from "../core/errors.ts";
import { selfAndParents } from "./names.ts";
import type { CloneFiles } from "./types.ts";

const names = z.record(z.string(), z.string()).catch({});
const manifestSchema = z.object({
  scripts: names,
  dependencies: names,
  devDependencies: names,
  optionalDependencies: names,
  peerDependencies: names,
  packageManager: z.string().catch(""),
  workspaces: z
    .union([z.array(z.string()), z.object({ packages: z.array(z.string()) }).transform((it) => it.packages)])
    .catch([]),
});
export type Manifest = z.infer<typeof manifestSchema>;

export type NodeManager = "npm" | "pnpm" | "yarn";
export const NODE_LOCKS = new Map<string, NodeManager>([
  ["pnpm-lock.yaml", "pnpm"],
  ["yarn.lock", "yarn"],
  ["package-lock.json", "npm"],
  ["npm-shrinkwrap.json", "npm"],
]);

/** A repository's files, for working out which tools it uses. */
export class Project {
  readonly paths: string[];
  readonly #known: Set<string>;
  readonly #read: CloneFiles["read"];
  readonly #texts = new Map<string, Promise<string>>();

  constructor(paths: string[], read: CloneFiles["read"]) {
    this.paths = paths;
    this.#known = new Set(paths);
    this.#read = read;
  }

  static async of(files: Pick<CloneFiles, "list" | "read">): Promise<Project> {
    return new Project(await files.list(), (path) => files.read(path));
  }

  has(folder: string, ...files: string[]): boolean {
    return files.some((name) => this.#known.has(posix.join(folder, name)));
  }

  /** The folders that hold one of these files, outermost first. */
  foldersWith(...files: string[]): string[] {
    const folders = this.paths.filter((path) => files.includes(posix.basename(path))).map(posix.dirname);
    return [...new Set(folders)].sort((a, b) => selfAndParents(a).length - selfAndParents(b).length);
  }

  /** The closest folder, from this one up, that holds one of these files. */
  nearest(folder: string, ...files: string[]): string | undefined {
    return selfAndParents(folder).find((candidate) => this.has(candidate, ...files));
  }

  /** Undefined also for a file that may not be read, such as a link to outside. */
  async bytes(path: string): Promise<Buffer | undefined> {
    if (!this.#known.has(path)) return undefined;
    return this.#read(path).catch((error) => {
      if (error instanceof InputError) return undefined;
      throw error;
    });
  }

  /** Empty when there is no such file. */
  text(folder: string, name: string): Promise<string> {
    const path = posix.join(folder, name);
    const text = this.#texts.get(path) ?? this.bytes(path).then((bytes) => (bytes ? decodeText(bytes) : ""));
    this.#texts.set(path, text);
    return text;
  }

  /** A package.json that is missing or broken reads as empty; its package manager will say what is wrong. */
  async manifest(folder: string): Promise<Manifest> {
    return (
      manifestSchema.safeParse(parseJson(await this.text(folder, "package.json"))).data ?? manifestSchema.parse({})
    );
  }

  async nodeManager(folder: string): Promise<NodeManager> {
    const root = this.nearest(folder, ...NODE_LOCKS.keys()) ?? folder;
    const named = /^(npm|pnpm|yarn)@/.exec((await this.manifest(root)).packageManager)?.[1] as NodeManager | undefined;
    return named ?? [...NODE_LOCKS].find(([lock]) => this.has(root, lock))?.[1] ?? "npm";
  }

  /** Yarn 2 and later take other options than Yarn 1. */
  async usesModernYarn(folder: string): Promise<boolean> {
    return this.has(folder, ".yarnrc.yml") || (await this.text(folder, "yarn.lock")).includes("\n__metadata:");
  }
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function dependenciesOf(manifest: Manifest): string[] {
  const { dependencies, devDependencies, optionalDependencies, peerDependencies } = manifest;
  return Object.keys({ ...dependencies, ...devDependencies, ...optionalDependencies, ...peerDependencies });
}
