import { posix } from "node:path";
import { isLockFile } from "../../core/lock-file.ts";

/** The checklists that a Bilby can have. */
export type Language = "rust" | "go" | "python" | "frontend" | "general";

const VENDORED = /(^|\/)(vendor|vendored|third[_-]party|node_modules|bower_components|Pods|\.yarn)\//;
const GENERATED =
  /(^|\/)(dist|__generated__|__snapshots__)\/|[.-]min\.(js|css)$|\.(js|css|ts)\.map$|\.snap$|\.pb\.(go|cc|h)$|_pb2(_grpc)?\.pyi?$|[._]generated\.\w+$|\.(g|freezed)\.dart$/;
const GENERATED_HEADER =
  /^\W{1,8}(@generated\b|Code generated .{0,200}DO NOT EDIT|(This (file|code) (is|was|has been) )?(auto-?|automatically )generated\b)/i;
const DOCUMENT = /\.(md|mdx|markdown|rst|adoc|txt)$|(^|\/)(README|CHANGELOG|LICEN[CS]E|NOTICE|CONTRIBUTING)$/i;
const LOOKS_LIKE_DOCUMENT = /(^|\/)(CMakeLists|(requirements|constraints)[^/]*|requirements\/[^/]+)\.txt$/;
const INTERFACE = /\.([jt]sx|vue|svelte|astro|html?|css|s[ac]ss|less|erb|hbs|jinja2?|twig|xaml|storyboard|razor)$/i;
const CONFIGURATION = /\.(json[c5]?|ya?ml|toml|ini|cfg|conf|xml|txt|csv|mod|properties)$|(^|\/)\.[^/]+$/i;
const LANGUAGES: [Language, RegExp][] = [
  ["rust", /\.rs$|^Cargo\.toml$/i],
  ["go", /\.go$|^go\.mod$/i],
  ["python", /\.py[iw]?$|^pyproject\.toml$|^requirements.*\.txt$/i],
  ["frontend", /\.([cm]?[jt]s|[jt]sx|css|s[ac]ss|less|html?|vue|svelte|astro)$|^(package|tsconfig)\.json$/i],
];

/** Why no reviewer reads a file of this name; undefined for an ordinary one. */
export function unreadByName(path: string): string | undefined {
  if (isLockFile(path)) return "lock file";
  if (VENDORED.test(path)) return "vendored";
  return GENERATED.test(path) ? "generated" : undefined;
}

export function hasGeneratedHeader(text: string): boolean {
  return text.split("\n", 5).some((line) => GENERATED_HEADER.test(line));
}

export function isDocument(path: string): boolean {
  return DOCUMENT.test(path) && !LOOKS_LIKE_DOCUMENT.test(path);
}

export function isInterface(path: string): boolean {
  return INTERFACE.test(path);
}

/** Undefined for documents and plain configuration, which do not call for a Bilby of their own. */
export function languageOf(path: string): Language | undefined {
  const known = LANGUAGES.find(([, rule]) => rule.test(posix.basename(path)))?.[0];
  return known ?? (isDocument(path) || CONFIGURATION.test(path) ? undefined : "general");
}
