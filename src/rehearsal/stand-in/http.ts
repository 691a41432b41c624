import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from "node:http";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import type { Refusal } from "./world.ts";

export interface Incoming {
  method: string;
  url: URL;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
}

export interface Reply {
  /** Default 200. */
  status?: number;
  json?: unknown;
  /** Sent in place of `json`. */
  raw?: string | Uint8Array;
  headers?: Record<string, string>;
}

const JSON_TYPE = "application/json; charset=utf-8";

export async function readIncoming(request: IncomingMessage, root: string): Promise<Incoming> {
  const sent = await buffer(request);
  const bytes = request.headers["content-encoding"] === "gzip" ? await promisify(gunzip)(sent) : sent;
  return { method: request.method ?? "GET", url: new URL(`${root}${request.url}`), headers: request.headers, bytes };
}

export function refusalReply({ status, message, errors, headers }: Refusal): Reply {
  const json = {
    message,
    ...(errors && { errors }),
    documentation_url: "https://docs.github.com/rest",
    status: String(status),
  };
  return { status, json, headers };
}

export function send(response: ServerResponse, { status = 200, json, raw, headers }: Reply): void {
  const body = raw ?? (json === undefined ? "" : JSON.stringify(json));
  const type = json === undefined ? {} : { "content-type": JSON_TYPE };
  const length = status === 204 || status === 304 ? {} : { "content-length": Buffer.byteLength(body) };
  response.writeHead(status, { ...type, ...length, ...headers }).end(body);
}
