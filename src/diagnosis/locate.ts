import { posix } from "node:path";
import type { DiagnoseOptions } from "./types.ts";

export interface Mention {
  path: string;
  line?: number;
}

/** Where CI services put the checkout. */
const CHECKOUT =
  /^(?:.{0,200}?\/(?:_?work|__w|a)\/([^/]+)\/\1|\/github\/workspace|.{0,60}\/travis\/build\/[^/]+\/[^/]+|.{0,100}\/jenkins[^/]*\/workspace\/[^/]+)\//;
/** Lines in which the runner or a tool says where it works. */
const STATED_ROOT =
  /^(?:Working directory is '(.+)'|rootdir: ([^,]+).*|RUN v\d\S* (.+)|(?:Compiling|Checking) \S+ v\S+ \((.+)\))$/;
/** npm, pnpm and make say which folder a script runs in. */
const STATED_FOLDER = /^(?:> \S+@\S* \S+ (\S*[\\/].+)|g?make(?:\[\d+\])?: Entering directory [`'](.+)')$/;
const FOREIGN =
  /(?:^|\/)(?:node_modules|site-packages|dist-packages|\.cargo|\.rustup|hostedtoolcache|pkg\/mod|gems|lib\/python[\d.]+)\/|^(?:node:|internal\/.*\.js$|<|\/rustc\/|\/usr\/(?:local\/)?(?:lib|include|go)\b)|^(?:java|javax|jdk|sun|kotlin|junit|org\/(?:junit|opentest4j|assertj|hamcrest|gradle|apache\/maven))\//;
const HOSTED_PACKAGE = /^(?:github\.com|gitlab\.com|bitbucket\.org)\/[^/]+\/[^/]+(?:\/v\d+)?(?:\/|$)(.*)/;

const JVM_FRAME = /^at (?:[\w.@-]*\/+)?((?:[a-z_]\w*\.)*)[\w$.<> ]+?\((\w+\.(?:java|kt|scala|groovy)):(\d+)\)/;
const FRAMES = [
  /^File "(.+?)", line (\d+)/,
  /\((?:file:\/\/)?((?:[A-Za-z]:)?[^:()]{1,300}\.[A-Za-z]\w{0,9}):(\d+)(?::\d+)?\)/,
  /(?:^|[\s'"[=])(?:file:\/\/)?((?:\/?[A-Za-z]:)?[^\s:'"[\]()=,]{1,300}\.[A-Za-z]\w{0,9})(?::| (?:on )?line |\()(\d{1,7})\b/,
];
/** `example.com:443` is no place in a file. */
const HOST = /^[\w.-]+\.(?:com|org|net|io|dev|local|internal|test|invalid|example)$/;

/** The `path:line` that a line of a stack trace or a message names. */
export function mentionIn(text: string): Mention | undefined {
  const [, packageName = "", file, number] = JVM_FRAME.exec(text) ?? [];
  if (file !== undefined) return { path: packageName.replaceAll(".", "/") + file, line: Number(number) };
  for (const frame of FRAMES) {
    const [, path, line] = frame.exec(text) ?? [];
    if (path !== undefined && !HOST.test(path)) return { path, line: Number(line) };
  }
  return undefined;
}

/** For each line, the folder that the log last said it was working in. */
export function foldersOf(lines: string[]): string[] {
  let folder = "";
  return lines.map((line) => {
    folder = STATED_FOLDER.exec(line)?.slice(1).find(Boolean)?.replaceAll("\\", "/") ?? folder;
    return folder;
  });
}

function tidy(path: string): string {
  const plain = path.replace(/^file:\/\//, "").replace(/\\+/g, "/");
  return posix.normalize(plain.replace(/^(?:\/\?)?\/?[A-Za-z]:\//, "/"));
}

function decoded(path: string): string {
  try {
    return decodeURI(path);
  } catch {
    return path;
  }
}

/** Turns paths as tools print them into paths of the repository. */
export class Locator {
  private readonly byName: Map<string, string[]> | undefined;
  private readonly roots: string[];
  private readonly scriptWords: Set<string>;
  private readonly known = new Map<string, string | undefined>();

  constructor(lines: string[], script: string, { files, root }: DiagnoseOptions) {
    const stated = lines.flatMap((line) => STATED_ROOT.exec(line)?.slice(1).find(Boolean) ?? []).slice(0, 20);
    this.roots = [...(root === undefined ? [] : [root]), ...stated].map(tidy).filter((path) => path.length > 1);
    this.scriptWords = new Set(script.split(/[\s"'=;&]+/).map((word) => word.replace(/^\.\/|\/$/g, "")));
    if (files === undefined) return;
    this.byName = new Map();
    for (const file of files) {
      const name = posix.basename(file);
      if (this.byName.get(name)?.push(file) === undefined) this.byName.set(name, [file]);
    }
  }

  /** Whether every path that `resolve` gives is a tracked file. */
  get exact(): boolean {
    return this.byName !== undefined;
  }

  /** Nothing for a file of a dependency or toolchain, or one that could be several of the repository's. */
  resolve(printed: string, folder = ""): string | undefined {
    const key = `${folder}\n${printed}`;
    if (!this.known.has(key)) this.known.set(key, this.find(tidy(printed), folder));
    return this.known.get(key);
  }

  private find(path: string, folder: string): string | undefined {
    const root = CHECKOUT.exec(path)?.[0] ?? this.roots.find((known) => path.startsWith(`${known}/`))?.concat("/");
    const inner = path.slice(root?.length ?? 0).replace(/^(?:\.\.\/)+/, "");
    if (FOREIGN.test(inner)) return this.byName?.get(posix.basename(inner))?.find((file) => file === inner);
    if (this.byName !== undefined) return this.tracked(inner, folder) ?? this.tracked(decoded(inner), folder);
    return inner.includes("/") ? inner : posix.join(HOSTED_PACKAGE.exec(folder)?.[1] ?? "", inner);
  }

  private tracked(path: string, folder: string): string | undefined {
    const namesakes = this.byName?.get(posix.basename(path)) ?? [];
    const deeper = namesakes.filter((file) => file.endsWith(`/${path}`));
    const homeOf = (file: string): string => file.slice(0, -path.length - 1);
    const hinted = deeper.filter(
      (file) => `/${folder}`.endsWith(`/${homeOf(file)}`) || this.scriptWords.has(homeOf(file)),
    );
    const longest = (paths: string[]): string | undefined => paths.toSorted((a, b) => b.length - a.length)[0];
    return (
      longest(hinted) ??
      longest(namesakes.filter((file) => path === file || (path.startsWith("/") && path.endsWith(`/${file}`)))) ??
      (deeper.length === 1 ? deeper[0] : undefined)
    );
  }
}
