import { z } from "zod";

export const roleSchema = z.enum(["Bilby", "Marvin", "Smythe", "Adams", "Trillian", "Nagatha", "Diziet"]);
export type Role = z.infer<typeof roleSchema>;

/** `confirmed` earns a candy each; with `rejected` it gives the reviewer's measured precision. */
export const tallySchema = z.partialRecord(
  roleSchema,
  z.object({ candies: z.number(), confirmed: z.number(), rejected: z.number() }),
);
export type Tally = z.infer<typeof tallySchema>;

export function addTallies(a: Tally, b: Tally): Tally {
  const sum: Tally = {};
  for (const role of roleSchema.options) {
    const [x, y] = [a[role], b[role]];
    if (!x && !y) continue;
    const add = (field: "candies" | "confirmed" | "rejected"): number => (x?.[field] ?? 0) + (y?.[field] ?? 0);
    sum[role] = { candies: add("candies"), confirmed: add("confirmed"), rejected: add("rejected") };
  }
  return sum;
}
