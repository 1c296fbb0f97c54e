import * as fc from 'fast-check';
import { linesIn, textOf, unendedLine } from '../../lib/util/lines.ts';

const line = fc.string({ unit: 'binary' }).map((text) => text.replaceAll('\n', ''));

test('lines come back as they were, wherever their bytes are cut', async () => {
  await fc.assert(
    fc.property(fc.array(line), fc.nat(), (lines, pick) => {
      const text = textOf(lines);
      expect(text.toString()).toBe(lines.map((one) => `${one}\n`).join(''));
      const cut = pick % (text.length + 1);
      const first = text.subarray(0, cut);
      expect([...linesIn(first), ...linesIn(Buffer.concat([unendedLine(first), text.subarray(cut)]))]).toEqual(lines);
    }),
    { seed: 1 },
  );
});
