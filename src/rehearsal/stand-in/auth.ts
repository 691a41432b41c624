import { createPublicKey, randomBytes, verify } from "node:crypto";
import { z } from "zod";
import type { Installation, Repo, Token, World } from "./model.ts";
import type { Permissions } from "./types.ts";
import { Refusal } from "./world.ts";

export type Need = `${string}:${"read" | "write"}`;

const TOKEN_LIFE = 3_600_000;
const JWT_LIFE_SECONDS = 600;
const claimsSchema = z.object({ iss: z.union([z.string(), z.number()]), iat: z.int(), exp: z.int() });

export function allows(permissions: Permissions, need: Need): boolean {
  const [name = "", level] = need.split(":");
  return permissions[name] === "write" || permissions[name] === level;
}

/** Any one of `needs` is enough. */
export function demand(token: Token, needs: Need[]): void {
  if (needs.some((need) => allows(token.permissions, need))) return;
  const accepted = needs.map((need) => need.replace(":", "=")).join("; ");
  throw new Refusal(403, "Resource not accessible by integration", undefined, {
    "x-accepted-github-permissions": accepted,
  });
}

export function canSee(token: Token, repo: Repo): boolean {
  return repo.installed && repo.installation === token.installation && (token.repositoryIds?.includes(repo.id) ?? true);
}

export function liveToken(world: World, secret: string | undefined): Token | undefined {
  const token = world.tokens.get(secret ?? "");
  return token && token.expiresAt > world.now() && !token.installation.removed ? token : undefined;
}

export function authenticateInstallation(world: World, header: string | undefined): Token {
  if (!header) throw new Refusal(401, "Requires authentication");
  const token = liveToken(world, /^(?:token|bearer) (.+)$/i.exec(header)?.[1]);
  if (!token) throw new Refusal(401, "Bad credentials");
  if (token.installation.suspendedAt !== undefined) throw new Refusal(403, "This installation has been suspended");
  return token;
}

function decodePart(part: string): unknown {
  try {
    return JSON.parse(Buffer.from(part, "base64url").toString());
  } catch {
    return undefined;
  }
}

export function authenticateApp(world: World, header: string | undefined): void {
  const [head = "", body = "", signature = ""] = (/^bearer (.+)$/i.exec(header ?? "")?.[1] ?? "").split(".");
  const claims = claimsSchema.safeParse(decodePart(body)).data;
  const key = createPublicKey(world.app.privateKey);
  if (!claims || !verify("sha256", Buffer.from(`${head}.${body}`), key, Buffer.from(signature, "base64url"))) {
    throw new Refusal(401, "A JSON web token could not be decoded");
  }
  if (![String(world.app.id), world.app.clientId].includes(String(claims.iss))) {
    throw new Refusal(404, "Integration not found");
  }
  const now = Date.now() / 1000;
  if (claims.iat > now) {
    throw new Refusal(
      401,
      "'Issued at' claim ('iat') must be an Integer representing the time that the assertion was issued",
    );
  }
  if (claims.exp <= now) {
    const wanted = "must be a numeric value representing the future time at which the assertion expires";
    throw new Refusal(401, `'Expiration time' claim ('exp') ${wanted}`);
  }
  if (claims.exp > now + JWT_LIFE_SECONDS)
    throw new Refusal(401, "'Expiration time' claim ('exp') is too far in the future");
}

export function issueToken(
  world: World,
  installation: Installation,
  narrowed: { permissions: Permissions | undefined; repositoryIds: number[] | undefined },
): { secret: string; token: Token } {
  const asked = narrowed.permissions ?? installation.permissions;
  if (Object.entries(asked).some(([name, level]) => !allows(installation.permissions, `${name}:${level}`))) {
    throw new Refusal(422, "The permissions requested are not granted to this installation.");
  }
  const token: Token = {
    installation,
    permissions: { ...asked, metadata: "read" },
    repositoryIds: narrowed.repositoryIds,
    expiresAt: world.now() + TOKEN_LIFE,
  };
  const parts = [
    { alg: "ES256", typ: "JWT" },
    { iss: "stand-in", sub: installation.id, exp: Math.floor(token.expiresAt / 1000) },
  ];
  const jwt = [...parts.map((part) => Buffer.from(JSON.stringify(part))), randomBytes(64)];
  const secret = `ghs_${world.app.id}_${jwt.map((part) => part.toString("base64url")).join(".")}`;
  world.tokens.set(secret, token);
  return { secret, token };
}
