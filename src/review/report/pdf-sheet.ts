import PDFDocument from "pdfkit";
import { revealControls } from "./markup.ts";
import { type FontName, loadFont, splitByFont } from "./pdf-fonts.ts";

export interface Span {
  text: string;
  font?: FontName;
  color?: string;
}

interface Layout {
  size?: number;
  indent?: number;
  /** Room kept free on the right. */
  reserve?: number;
  /** Space below, in points. */
  after?: number;
  shade?: string;
}

/** A word, or part of one, in one font. */
interface Piece extends Required<Span> {
  width: number;
}

export const MARGIN = 54;
export const INK = "#1b2130";
const LINE_HEIGHT = 1.45;
/** A line may break at a space, or after any character of a script that has no spaces. */
const WORD =
  /\n| +|[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}][、。，]?|[^\n \p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]{1,200}/gu;
const RIGHT_TO_LEFT = /[\p{sc=Arabic}\p{sc=Hebrew}]/u;

/** Flows text down A4 pages. PDFKit's own wrapping cannot change font where a glyph is missing. */
export class Sheet {
  readonly document: PDFKit.PDFDocument;
  readonly width: number;
  y = MARGIN;
  readonly #fonts = new Set<FontName>();

  constructor(title: string) {
    const info = { Title: title, Creator: "ci-dance" };
    this.document = new PDFDocument({ size: "A4", margin: 0, bufferPages: true, info, lang: "en", displayTitle: true });
    this.width = this.document.page.width - 2 * MARGIN;
  }

  /** Starts a new page unless this much room is left. */
  need(height: number): void {
    if (this.y + height <= this.document.page.height - MARGIN) return;
    this.document.addPage();
    this.y = MARGIN;
  }

  write(spans: Span[], { size = 9.5, indent = 0, reserve = 0, after = 5, shade }: Layout = {}): void {
    const padding = shade ? 6 : 0;
    const band = (height: number): void => {
      if (shade) this.document.rect(MARGIN + indent, this.y, this.width - indent, height + 0.3).fill(shade);
    };
    const lines = this.#wrap(spans, size, this.width - indent - reserve - 2 * padding);
    this.need(size * LINE_HEIGHT + padding);
    band(padding / 2);
    this.y += padding / 2;
    for (const line of lines) {
      this.need(size * LINE_HEIGHT);
      band(size * LINE_HEIGHT + padding / 2);
      this.#draw(line, MARGIN + indent + padding, size);
      this.y += size * LINE_HEIGHT;
    }
    this.y += after + padding / 2;
  }

  /** Short text at a spot on the current line. It does not move down. */
  put(span: Span, x: number, size: number, align: "left" | "center" | "right" = "left"): void {
    const line = this.#pieces(span, size);
    this.#draw(line, x - widthOf(line) * { left: 0, center: 0.5, right: 1 }[align], size);
  }

  async finish(): Promise<Buffer> {
    this.document.end();
    const chunks: Buffer[] = [];
    for await (const chunk of this.document) chunks.push(Buffer.from(chunk));
    return Buffer.concat(chunks);
  }

  #use(font: FontName, size: number): PDFKit.PDFDocument {
    if (!this.#fonts.has(font)) this.document.registerFont(font, loadFont(font).bytes);
    this.#fonts.add(font);
    return this.document.font(font).fontSize(size);
  }

  #pieces({ text, font = "regular", color = INK }: Span, size: number): Piece[] {
    return splitByFont(text, font).map((run) => ({
      ...run,
      color,
      width: this.#use(run.font, size).widthOfString(run.text),
    }));
  }

  #wrap(spans: Span[], size: number, width: number): Piece[][] {
    const lines: Piece[][] = [[]];
    let used = 0;
    const add = (pieces: Piece[], newLine: boolean): void => {
      if (newLine) lines.push([]);
      used = (newLine ? 0 : used) + widthOf(pieces);
      lines.at(-1)?.push(...pieces);
    };
    for (const span of spans) {
      const text = revealControls(span.text.replace(/\r\n?/g, "\n")).replaceAll("\t", "    ");
      for (const [word] of text.matchAll(WORD)) {
        const pieces = word === "\n" ? [] : this.#pieces({ ...span, text: word }, size);
        const fits = used + widthOf(pieces) <= width;
        if (word === "\n" || (!fits && word.startsWith(" "))) add([], true);
        else if (widthOf(pieces) <= width) add(pieces, !fits);
        else {
          for (const letter of [...word].map((one) => this.#pieces({ ...span, text: one }, size))) {
            add(letter, used + widthOf(letter) > width);
          }
        }
      }
    }
    return lines;
  }

  #draw(line: Piece[], left: number, size: number): void {
    let x = left;
    for (const { text, font, color, width } of inDrawingOrder(line)) {
      const options = { lineBreak: false, baseline: "alphabetic" } as const;
      this.#use(font, size)
        .fillColor(color)
        .text(text, x, this.y + size * 1.05, options);
      x += width;
    }
  }
}

function widthOf(pieces: Piece[]): number {
  return pieces.reduce((sum, piece) => sum + piece.width, 0);
}

/** Turns round each stretch of right-to-left words, and joins neighbours that look the same. */
function inDrawingOrder(line: Piece[]): Piece[] {
  const ordered: Piece[] = [];
  let stretchStart: number | undefined;
  for (const [at, piece] of line.entries()) {
    const bridges = piece.text === " " && stretchStart !== undefined && RIGHT_TO_LEFT.test(line[at + 1]?.text ?? "");
    if (bridges || RIGHT_TO_LEFT.test(piece.text)) {
      stretchStart ??= ordered.length;
      ordered.splice(stretchStart, 0, { ...piece });
      continue;
    }
    const last = ordered.at(-1);
    if (stretchStart === undefined && last?.font === piece.font && last.color === piece.color) {
      last.text += piece.text;
      last.width += piece.width;
    } else ordered.push({ ...piece });
    stretchStart = undefined;
  }
  return ordered;
}
