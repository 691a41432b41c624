import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { inflateSync } from "node:zlib";
import { create, type Font } from "fontkit";
import { codePointLabel } from "./markup.ts";

/** DejaVu covers Latin, Greek, Cyrillic, Hebrew and Arabic. Unifont is plainer, and covers nearly all the rest. */
const FILES = {
  regular: "dejavu-fonts-ttf/ttf/DejaVuSans.ttf",
  bold: "dejavu-fonts-ttf/ttf/DejaVuSans-Bold.ttf",
  mono: "dejavu-fonts-ttf/ttf/DejaVuSansMono.ttf",
  fallback: "@fontsource/unifontex/files/unifontex-latin-400-normal.woff",
};
export type FontName = keyof typeof FILES;

const loaded = new Map<FontName, { bytes: Buffer; font: Font }>();

export function loadFont(name: FontName): { bytes: Buffer; font: Font } {
  let entry = loaded.get(name);
  if (!entry) {
    const file = readFileSync(createRequire(import.meta.url).resolve(FILES[name]));
    const bytes = FILES[name].endsWith(".woff") ? unpackWoff(file) : file;
    entry = { bytes, font: create(bytes) as Font };
    loaded.set(name, entry);
  }
  return entry;
}

/** fontkit reads WOFF, but inflates the whole glyph table again for every glyph. */
function unpackWoff(woff: Buffer): Buffer {
  const count = woff.readUInt16BE(12);
  const directory = Buffer.alloc(12 + 16 * count);
  woff.copy(directory, 0, 4, 8);
  directory.writeUInt16BE(count, 4);
  const parts = [directory];
  let offset = directory.length;
  for (let index = 0; index < count; index++) {
    const [from, to] = [44 + 20 * index, 12 + 16 * index];
    const start = woff.readUInt32BE(from + 4);
    const stored = woff.subarray(start, start + woff.readUInt32BE(from + 8));
    const table = stored.length < woff.readUInt32BE(from + 12) ? inflateSync(stored) : stored;
    woff.copy(directory, to, from, from + 4);
    directory.writeUInt32BE(offset, to + 8);
    directory.writeUInt32BE(table.length, to + 12);
    const padded = Buffer.concat([table], Math.ceil(table.length / 4) * 4);
    parts.push(padded);
    offset += padded.length;
  }
  return Buffer.concat(parts);
}

/** Splits text by the font that can draw it. A character that none has is spelt out, such as `[U+2A6D6]`. */
export function splitByFont(text: string, wanted: FontName): { text: string; font: FontName }[] {
  const runs: { text: string; font: FontName }[] = [];
  const choices: FontName[] = [wanted, "regular", "fallback"];
  for (const character of text) {
    const able = choices.find((name) => loadFont(name).font.hasGlyphForCodePoint(character.codePointAt(0) ?? 0));
    const [font, shown] = able ? [able, character] : [wanted, codePointLabel(character)];
    const last = runs.at(-1);
    if (last?.font === font) last.text += shown;
    else runs.push({ text: shown, font });
  }
  return runs;
}
