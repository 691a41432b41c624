import { z } from "zod";
import { InputError } from "../../core/errors.ts";
import type { Clone } from "../../workspace/types.ts";
import { addsMask } from "../screen.ts";
import { replaceOnce } from "./text-file.ts";
import { type AgentTool, defineTool, pathSchema } from "./tool.ts";

/** Tools that change the clone, and the sandboxed shell. */
export function writingTools(clone: Clone): AgentTool[] {
  return [editFile(clone), createFile(clone), deleteFile(clone), runCommand(clone)];
}

function refuseMask(before: string, after: string): void {
  if (addsMask(before, after)) {
    throw new InputError(
      "This holds a redaction mask, which would replace the real text. Edit around the masked part.",
    );
  }
}

async function existing(clone: Clone, path: string): Promise<Buffer> {
  const bytes = await clone.files.read(path);
  if (!bytes) throw new InputError(`There is no file ${path}.`);
  return bytes;
}

function editFile(clone: Clone): AgentTool {
  return defineTool(
    "edit_file",
    "Replaces `old_text`, which must be in the file exactly once, with `new_text`. Encoding and line endings are kept for you.",
    z.object({ path: pathSchema, old_text: z.string().min(1), new_text: z.string() }),
    async ({ path, old_text, new_text }) => {
      refuseMask(old_text, new_text);
      await clone.files.write(path, replaceOnce(await existing(clone, path), old_text, new_text));
      return `Edited ${path}.`;
    },
  );
}

function createFile(clone: Clone): AgentTool {
  return defineTool(
    "create_file",
    "Creates a file that does not exist yet.",
    z.object({ path: pathSchema, content: z.string() }),
    async ({ path, content }) => {
      refuseMask("", content);
      if ((await clone.files.read(path))?.length) throw new InputError(`${path} exists. Change it with edit_file.`);
      await clone.files.write(path, Buffer.from(content));
      return `Created ${path}.`;
    },
  );
}

function deleteFile(clone: Clone): AgentTool {
  return defineTool("delete_file", "Deletes a file.", z.object({ path: pathSchema }), async ({ path }) => {
    await existing(clone, path);
    await clone.files.remove(path);
    return `Deleted ${path}.`;
  });
}

function runCommand(clone: Clone): AgentTool {
  return defineTool(
    "run",
    "Runs a bash command in a sandbox at the repository root, or in `folder`. Git is read-only, and the network reaches only package registries.",
    z.object({ command: z.string().min(1), folder: z.string().optional() }),
    async ({ command, folder }) => {
      refuseMask("", command);
      const result = await clone.run(command, { folder });
      if (!result.ran) return `Nothing can run here: ${result.reason}`;
      const cutOff = result.cutOff ? ` (stopped at the limit on ${result.cutOff})` : "";
      return `Exit code ${result.exitCode}${cutOff}\n${result.output}`;
    },
  );
}
