import { z } from "zod";
import { parsePlace } from "../../core/place.ts";
import { parseSeverity, SEVERITIES, severityName, severitySchema } from "../../core/severity.ts";
import { categorySchema } from "../report/schema.ts";
import { hasOwaspTag, normaliseTag } from "./owasp.ts";

const SEVERITY_RULE = "must be 1 to 5, or CRITICAL, HIGH, MEDIUM, LOW or INFO";
const LOCATION_RULE = "must be path:line or path:first-last, with lines counted from 1";

const text = z.string().trim().min(1, "must not be empty");

/** A name in any letter case is read, though the published schema lists only the usual spellings. */
export const severityInputSchema = z.preprocess(
  (value) => parseSeverity(value) ?? value,
  z
    .union([severitySchema, z.enum(SEVERITIES.map(severityName))], SEVERITY_RULE)
    .transform(parseSeverity)
    .pipe(severitySchema),
);

/** Models write `null` or `""` for what they leave out. */
function omissible<T extends z.ZodType>(schema: T): z.ZodOptional<z.ZodType<z.output<T> | undefined>> {
  const isBlank = (value: unknown): boolean => value === null || (typeof value === "string" && value.trim() === "");
  return z.preprocess((value) => (isBlank(value) ? undefined : value), schema.optional()).optional();
}

const findingSchema = z.object({
  id: z.preprocess((id) => (typeof id === "number" ? String(id) : id), text).describe("Provisional; it may repeat."),
  severity: severityInputSchema.describe("5 CRITICAL, 4 HIGH, 3 MEDIUM, 2 LOW, 1 INFO."),
  title: text,
  location: text
    .regex(/^[\s\S]+:\d{1,9}(-\d{1,9})?$/, { error: LOCATION_RULE, abort: true })
    .refine((location) => parsePlace(location) !== undefined, LOCATION_RULE)
    .describe("path:line or path:first-last, relative to the repository root."),
  description: text,
  recommendation: text,
  tags: omissible(z.array(text.overwrite(normaliseTag))).describe("A security finding needs an OWASP tag, A01 to A10."),
  impact: omissible(text),
  quote: omissible(z.string()).describe("The code in question, copied exactly."),
  suggestion: omissible(z.string()).describe("Code that replaces the whole lines of the location."),
});
export type ReviewerFinding = z.infer<typeof findingSchema>;

const sectionSchema = z
  .object({
    title: text,
    category: z.preprocess(
      (name) => (typeof name === "string" ? name.trim().toLowerCase().replace(/[ -]/g, "_") : name),
      categorySchema,
    ),
    findings: z.array(findingSchema),
    positives: z
      .preprocess(
        (value) => (Array.isArray(value) && value.every((item) => typeof item === "string") ? value.join("\n") : value),
        omissible(text),
      )
      .optional(),
  })
  .superRefine((section, context) => {
    if (section.category !== "security") return;
    section.findings.forEach((finding, index) => {
      if (hasOwaspTag(finding.tags)) return;
      const message = "a security finding needs an OWASP tag, A01 to A10";
      context.addIssue({ code: "custom", path: ["findings", index, "tags"], message });
    });
  });

/** Parsing its own result again gives the same result, so that a stored output can be read back. */
export const reviewerOutputSchema = z.array(sectionSchema).meta({ title: "ci-dance reviewer output" });
export type ReviewerOutput = z.infer<typeof reviewerOutputSchema>;
