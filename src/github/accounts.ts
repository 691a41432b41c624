import { z } from "zod";
import { COPILOT } from "../dance/facts.ts";

/** A person, or a bot under the one name that we know it by. */
export interface Account {
  name: string;
  bot: boolean;
}

/** REST adds `[bot]` to an app's name and GraphQL does not. Copilot's reviewer also goes by plain `Copilot`. */
export function botName(login: string): string {
  const name = login.toLowerCase().replace(/\[bot\]$/, "");
  return name === "copilot" ? COPILOT : name;
}

function accountOf(login: string, type: string): Account {
  return type === "Bot" ? { name: botName(login), bot: true } : { name: login, bot: false };
}

export function isBot(account: Account | null | undefined, name: string): boolean {
  return account?.bot === true && account.name === botName(name);
}

/** Null stands for a deleted account. */
export const restAccountSchema = z
  .object({ login: z.string(), type: z.string() })
  .transform(({ login, type }) => accountOf(login, type))
  .nullish();

export const graphqlAccountSchema = z
  .object({ login: z.string(), __typename: z.string() })
  .transform(({ login, __typename }) => accountOf(login, __typename))
  .nullable();
