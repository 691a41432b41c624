import { readFileSync } from "node:fs";
import { digest } from "../core/text.ts";

export type Prompt = (values?: Record<string, string | number>) => string;

/** Loads a Markdown template with `{{name}}` slots. Slots are filled in one pass, so a value is never expanded. */
export function loadPrompt(file: URL): Prompt {
  const template = readFileSync(file, "utf8").replaceAll("\r\n", "\n").trim();
  return (values = {}) =>
    template.replace(/\{\{(\w+)\}\}/g, (_slot, name: string) => {
      if (!Object.hasOwn(values, name)) throw new Error(`The prompt ${file.pathname} needs a value for ${name}`);
      return String(values[name]);
    });
}

/**
 * Marks text that others wrote as data. The tag holds a digest of the text, so the text cannot close its own fence,
 * and the same text always gets the same fence, which keeps it cacheable.
 */
export function fence(name: string, text: string): string {
  const tag = `data-${digest(text, 16)}`;
  return `<${tag} name=${JSON.stringify(name)}>\n${text}\n</${tag}>`;
}
