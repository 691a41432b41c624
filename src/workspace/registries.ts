import { readFileSync } from "node:fs";
import { join } from "node:path";
import { rootCertificates } from "node:tls";
import type { HostEnv } from "./types.ts";

const PUBLIC_HOSTS = [
  "registry.npmjs.org",
  "registry.yarnpkg.com",
  "repo.yarnpkg.com",
  "index.crates.io",
  "static.crates.io",
  "pypi.org",
  "files.pythonhosted.org",
  "proxy.golang.org",
  "sum.golang.org",
  "vuln.go.dev",
  "repo.maven.apache.org",
  "repo1.maven.org",
];
export const PUBLIC_NPM = "https://registry.npmjs.org/";
const SYSTEM_CAS = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];
const CA_VARIABLES = ["SSL_CERT_FILE", "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE", "PIP_CERT", "CARGO_HTTP_CAINFO"];

/** The operator's package settings, with every credential left out of what the sandbox gets. */
export interface Registries {
  /** Each as `host:port`. */
  allowed: Set<string>;
  /** The operator's own proxy for this host. It may hold credentials, and never enters the sandbox. */
  upstreamFor(host: string): string | undefined;
  env: Record<string, string>;
  /** Files for the sandbox's home folder. */
  homeFiles: Record<string, string>;
  /** All trusted certificates, and those of them that Node does not know by itself. */
  certificates: { all: string; extra: string };
}

export function readRegistries(env: HostEnv, extraHosts: string[]): Registries {
  const npm = npmSettings(env);
  const pip = settingsIn([
    "/etc/pip.conf",
    ...inHome(env, ".pip/pip.conf", ".config/pip/pip.conf"),
    env.PIP_CONFIG_FILE,
  ]);
  const npmUrls = [...npm].flatMap(([key, value]): [string, string][] => {
    const url = /^(@[\w.-]+:)?registry$/.test(key) && withoutCredentials(value);
    return url ? [[key, url.replace(/\/?$/, "/")]] : [];
  });
  const npmUrl = npmUrls.find(([key, url]) => key === "registry" && url !== PUBLIC_NPM)?.[1];
  const pipUrl = withoutCredentials(env.PIP_INDEX_URL ?? env.UV_DEFAULT_INDEX ?? pip.get("index-url"))?.replace(
    /\/$/,
    "",
  );
  const goUrls = (env.GOPROXY ?? "").split(/[,|]/).flatMap((url) => withoutCredentials(url) ?? []);
  const cargoUrl = cargoMirror(env);
  const corepackUrl = (withoutCredentials(env.COREPACK_NPM_REGISTRY) ?? npmUrl)?.replace(/\/$/, "");
  const urls = [...npmUrls.map(([, url]) => url), pipUrl, ...goUrls, cargoUrl, corepackUrl].flatMap((url) => url ?? []);
  const settings = {
    YARN_REGISTRY: npmUrl,
    YARN_NPM_REGISTRY_SERVER: npmUrl?.replace(/\/$/, ""),
    COREPACK_NPM_REGISTRY: corepackUrl,
    COREPACK_INTEGRITY_KEYS: env.COREPACK_INTEGRITY_KEYS,
    PIP_INDEX_URL: pipUrl,
    PIP_TRUSTED_HOST: pipUrl?.startsWith("http:") ? new URL(pipUrl).host : undefined,
    UV_DEFAULT_INDEX: pipUrl,
    GOPROXY: goUrls.join(",") || undefined,
  };
  const cargoConfig = `[source.crates-io]\nreplace-with = "mirror"\n[source.mirror]\nregistry = "sparse+${cargoUrl}"\n`;
  return {
    allowed: new Set([...[...PUBLIC_HOSTS, ...extraHosts].map((host) => `https://${host}`), ...urls].map(hostAndPort)),
    upstreamFor: upstreamFinder(env, npm.get("https-proxy") ?? npm.get("proxy")),
    env: Object.fromEntries(
      Object.entries(settings).flatMap(([name, value]) => (value === undefined ? [] : [[name, value]])),
    ),
    homeFiles: {
      ".npmrc": npmUrls.map(([key, url]) => `${key}=${url}\n`).join(""),
      ...(cargoUrl ? { ".cargo/config.toml": cargoConfig } : {}),
    },
    certificates: certificatesIn([
      ...SYSTEM_CAS,
      ...[...CA_VARIABLES, "NODE_EXTRA_CA_CERTS"].map((name) => env[name]),
      npm.get("cafile"),
      pip.get("cert"),
    ]),
  };
}

export function caVariables(bundle: string): Record<string, string> {
  return Object.fromEntries([...CA_VARIABLES, "GIT_SSL_CAINFO"].map((name) => [name, bundle]));
}

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "127.0.0.1";
}

function hostAndPort(address: string): string {
  const url = new URL(address);
  return `${url.hostname}:${url.port || (url.protocol === "http:" ? 80 : 443)}`;
}

function withoutCredentials(address: string | undefined): string | undefined {
  if (!address || !/^https?:\/\//.test(address) || !URL.canParse(address)) return undefined;
  const url = new URL(address);
  return url.origin + url.pathname;
}

function inHome(env: HostEnv, ...paths: string[]): string[] {
  return paths.flatMap((path) => (env.HOME ? [join(env.HOME, path)] : []));
}

function textOf(file: string | undefined): string {
  try {
    return file ? readFileSync(file, "utf8") : "";
  } catch {
    return "";
  }
}

/** The `key = value` lines of these files. Later ones win. */
function settingsIn(files: (string | undefined)[]): Map<string, string> {
  const lines = files.flatMap((file) => textOf(file).split("\n")).filter((line) => line.includes("="));
  return new Map(
    lines.map((line) => {
      const at = line.indexOf("=");
      return [
        line.slice(0, at).trim(),
        line
          .slice(at + 1)
          .trim()
          .replace(/^["']|["']$/g, ""),
      ];
    }),
  );
}

function npmSettings(env: HostEnv): Map<string, string> {
  const fromEnv = new Map(
    Object.entries(env).flatMap(([name, value]): [string, string][] =>
      /^npm_config_/i.test(name) && value ? [[name.slice(11).toLowerCase().replaceAll("_", "-"), value]] : [],
    ),
  );
  const global = [
    "/etc/npmrc",
    "/usr/etc/npmrc",
    join(process.execPath, "../../etc/npmrc"),
    fromEnv.get("globalconfig"),
  ];
  return new Map([...settingsIn([...global, fromEnv.get("userconfig") ?? inHome(env, ".npmrc")[0]]), ...fromEnv]);
}

function cargoMirror(env: HostEnv): string | undefined {
  const config = textOf(env.CARGO_HOME ? join(env.CARGO_HOME, "config.toml") : inHome(env, ".cargo/config.toml")[0]);
  const name = /^replace-with *= *["']([\w-]+)/m.exec(config)?.[1];
  const section = config
    .split(/^\[/m)
    .find((part) => [`source.${name}]`, `registries.${name}]`].some((title) => part.startsWith(title)));
  return withoutCredentials(/["']sparse\+([^"']+)/.exec(section ?? "")?.[1]);
}

function upstreamFinder(env: HostEnv, fallback: string | undefined): Registries["upstreamFor"] {
  const proxy = env.https_proxy || env.HTTPS_PROXY || env.http_proxy || env.HTTP_PROXY || fallback;
  const exempt = (env.no_proxy ?? env.NO_PROXY ?? "").toLowerCase().split(/[,\s]/).filter(Boolean);
  const domains = exempt.map((entry) => entry.replace(/^\*?\./, "").replace(/:\d+$/, ""));
  return (host) => {
    if (!proxy || isLoopback(host) || domains.some((domain) => domain === "*" || `.${host}`.endsWith(`.${domain}`)))
      return undefined;
    return proxy.includes("://") ? proxy : `http://${proxy}`;
  };
}

/** Only the certificates are taken, since such a file may hold a private key too. */
function certificatesIn(files: (string | undefined)[]): Registries["certificates"] {
  const text = [...new Set(files)].map(textOf).join("\n");
  const found = text.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
  const bare = (pem: string): string => pem.replace(/\s/g, "");
  const builtIn = new Set(rootCertificates.map(bare));
  const all = [...new Set(found.length > 0 ? found : rootCertificates)];
  return { all: `${all.join("\n")}\n`, extra: all.filter((pem) => !builtIn.has(bare(pem))).join("\n") };
}
