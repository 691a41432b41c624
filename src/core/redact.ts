import { replacePayloads } from "./binary-patch.ts";
import type { Redactor } from "./ports.ts";

export const MASK = "[redacted]";

/** A shorter known value would match ordinary words. */
const SHORTEST_SECRET = 6;
const SHORTEST_FRAGMENT = 12;

// Each pattern either cannot fail after a long scan or starts only once per run of its characters: time stays linear.
const TOKEN = new RegExp(
  [
    /(?<![A-Za-z0-9])gh[pousr]_[\w.-]{16}[\w.-]*(?<!\.)/,
    /gh[pousr]_(?:[A-Za-z0-9]{30}|\d{1,12}_[\w.-]{16})[\w.-]*(?<!\.)/,
    /github_pat_\w{22,}/,
    /gl(?:pat|rt|dt)-[\w-]{20,}/,
    /xox[abeprs]-\d[\w-]{10,}/,
    /sk-(?:ant|proj|svcacct|admin|or)-[\w-]{20,}/,
    /(?<![A-Za-z0-9])sk-[A-Za-z0-9]{32,}/,
    /(?:[sr]k_(?:live|test)|whsec)_[A-Za-z0-9]{20,}/,
    /(?<![A-Z0-9])(?:AKIA|ASIA)[A-Z0-9]{16}(?![A-Z0-9])/,
    /(?<![A-Za-z0-9+/])AIza[\w-]{35}/,
    /ya29\.[\w-]{30,}/,
    /(?:npm|hf|dop_v1|shpat)_[A-Za-z0-9]{32,}/,
    /(?:pypi-AgE|dckr_pat_)[\w-]{24,}/,
    /SG\.[\w-]{22}\.[\w-]{43}/,
    /(?<![\w-])eyJ[\w-]{8,}\.eyJ[\w-]{4,}\.[\w-]{8,}/,
    /(?<=hooks\.slack\.com\/services\/)[\w/]{20,}/,
    /(?<=AccountKey=)[A-Za-z0-9+/]{40,}={0,2}/,
  ]
    .map((shape) => shape.source)
    .join("|"),
  "g",
);

const URL_PASSWORD = /(:\/\/[^\s:/@"'`]{0,200}:)([^\s/"'`]{1,2000})(?=@[\w[])/g;
const AUTHORIZATION =
  /(authorization["']?[ \t]{0,4}[:=][ \t]{0,4}["']?(?:basic|bearer|token)[ \t]{1,4})([\w.~+/=-]{8,})/gi;
const ASSIGNMENT =
  /(token|secret|passw(?:or)?d|passphrase|credentials?|_auth|(?:api|access|secret|private|signing|encryption|model)[_-]?key)(["']?[ \t]{0,4}(?::=|[:=])[ \t]{0,4}["']?)([^\s"'`,;&\\]+)/gi;
const REFERENCE = /^[$%{<[*=]|[([]|^(?:process\.env|os\.|env\.|secrets\.|\.{0,2}\/[a-z.]+\/|https?:)/;
const IDENTIFIER_PATH = /^[A-Za-z_]+\d{0,3}(?:[._/-][A-Za-z_]+\d{0,3})*[)}\]]*$/;

const KEY_EDGE = /(-----(?:BEGIN|END) [A-Z0-9 ]{0,30}PRIVATE KEY(?: BLOCK)?-----)/;
const KEY_LINE = /[A-Za-z0-9+/]{40}/;

/** Masks the given values and whatever looks like a credential. The result has as many lines as the text. */
export function createRedactor(knownSecrets: readonly string[] = []): Redactor {
  const known = [...new Set(knownSecrets.flatMap(formsOf))].sort((a, b) => b.length - a.length);
  const mask: Redactor = (text) =>
    maskPrivateKeys(known.reduce(maskValue, text))
      .replace(TOKEN, MASK)
      .replace(URL_PASSWORD, (all, start: string, value: string) => (/^[$%{<*]/.test(value) ? all : start + MASK))
      .replace(AUTHORIZATION, (all, start: string, value: string) => (/^[a-z_.]+$/.test(value) ? all : start + MASK))
      .replace(ASSIGNMENT, maskAssignment);
  const isClean = (content: Buffer): boolean => {
    // Without its zero bytes, UTF-16 reads like any other encoding.
    const text = content.toString("latin1").replaceAll("\0", "");
    return mask(text) === text;
  };
  return (text) =>
    mask(
      replacePayloads(text, (payload, content) =>
        content && isClean(content) ? payload : payload.replace(/.+/g, MASK),
      ),
    );
}

function maskValue(text: string, value: string): string {
  if (!text.includes(value)) return text;
  return text
    .split(MASK)
    .map((part) => part.replaceAll(value, MASK))
    .join(MASK);
}

function formsOf(secret: string): string[] {
  const value = secret.trim();
  if (value.length < SHORTEST_SECRET) return [];
  const lines = value.split(/\r?\n|\r|\\n/).map((line) => line.trim());
  const plain = lines.filter((line) => line.length >= SHORTEST_SECRET && !KEY_EDGE.test(line));
  const urlEncoded = new URLSearchParams({ "": value }).toString().slice(1);
  const escaped = [urlEncoded, encodeURIComponent(Buffer.from(value).toString()), JSON.stringify(value).slice(1, -1)];
  return [...plain, ...escaped, ...base64Forms(value)];
}

/** Inside a longer encoded text, such as a basic-auth header, a value can start at any of three offsets. */
function base64Forms(value: string): string[] {
  const inner = [0, 1, 2].map((offset) => {
    const bytes = Buffer.concat([Buffer.alloc(offset), Buffer.from(value)]);
    return bytes.toString("base64").slice(Math.ceil((offset * 4) / 3), Math.floor((bytes.length * 4) / 3));
  });
  const forms = [Buffer.from(value).toString("base64"), ...inner.filter((form) => form.length >= SHORTEST_FRAGMENT)];
  return forms.flatMap((form) => [form, form.replaceAll("+", "-").replaceAll("/", "_")]);
}

/** An environment variable is masked on its name; in code, the value must look like a secret too. */
function maskAssignment(all: string, name: string, operator: string, value: string): string {
  if (value.length < 6 || REFERENCE.test(value)) return all;
  const inEnvironment = name === name.toUpperCase() && /^=["']?$/.test(operator);
  const looksRandom = value.length >= 12 && /\d/.test(value) && /[a-z]/i.test(value) && !IDENTIFIER_PATH.test(value);
  return inEnvironment || looksRandom ? name + operator + MASK : all;
}

function maskPrivateKeys(text: string): string {
  const parts = text.split(KEY_EDGE);
  return parts
    .map((part, at) => {
      if (at % 2 === 1) return part;
      const opened = parts[at - 1]?.startsWith("-----BEGIN") ?? false;
      const closed = parts[at + 1]?.startsWith("-----END") ?? false;
      if (opened && closed) return isKeyBody(part) ? part.replace(/\S[^\r\n]*/g, MASK) : part;
      if (opened) return maskKeyLines(part.split("\n")).join("\n");
      return closed ? maskKeyLines(part.split("\n").reverse()).reverse().join("\n") : part;
    })
    .join("");
}

/** Code that only mentions both edges of a key is left alone. */
function isKeyBody(text: string): boolean {
  return KEY_LINE.test(text.slice(0, 600)) || (/^[\w+/=\s\\-]+$/.test(text) && /\w{3}/.test(text));
}

/** For a key that was cut off: masks from its one edge for as long as the lines look like a key's. */
function maskKeyLines(lines: string[]): string[] {
  const end = lines.findIndex((line, at) => at > 1 && !KEY_LINE.test(line));
  return lines.map((line, at) => (end === -1 || at < end ? line.replace(/[A-Za-z0-9+/=]{40,}/g, MASK) : line));
}
