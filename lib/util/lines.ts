/*
 * V8 maps fresh pages for each string of 128 KiB, which costs many times more than making its lines one by one. So
 * these never hold all the text as one string.
 */

const NEWLINE = 10;

/** The lines that have ended, without their line breaks. */
export function linesIn(text: Buffer): string[] {
  const lines: string[] = [];
  for (let start = 0, end = text.indexOf(NEWLINE); end >= 0; start = end + 1, end = text.indexOf(NEWLINE, start))
    lines.push(text.toString('utf8', start, end));
  return lines;
}

/** What follows the last line break. */
export function unendedLine(text: Buffer): Buffer {
  return text.subarray(text.lastIndexOf(NEWLINE) + 1);
}

/** The lines as UTF-8, each with a line break after it. */
export function textOf(lines: readonly string[]): Buffer {
  const text = Buffer.allocUnsafe(lines.reduce((bytes, line) => bytes + Buffer.byteLength(line) + 1, 0));
  let end = 0;
  for (const line of lines) end = text.writeUInt8(NEWLINE, end + text.write(line, end));
  return text;
}
