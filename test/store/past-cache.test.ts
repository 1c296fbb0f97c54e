import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { openStore } from '../../lib/store/open.ts';
import { BufferBudget } from '../../lib/util/buffer-budget.ts';
import { noise } from './helpers.ts';

const MiB = 2 ** 20;

test.each([
  ['at a page of memory', 6 * MiB, 0],
  ['off a page of memory', 6 * MiB, 1],
  ['that end within a page', 6 * MiB + 512, 0],
])('parts %s reach a real disk whole', async (_, size, shift) => {
  // The usual temporary folder of the tests is in memory, which has no cache to go past.
  const folder = mkdtempSync('/var/tmp/gdrive-backup-');
  try {
    const store = openStore(folder);
    const whole = noise(2 * size + 9);
    const budget = new BufferBudget(64 * MiB);
    const upload = await store.startUpload('file');
    const send = async (index) => {
      const { buffer } = await budget.take(size + shift);
      const length = whole.copy(buffer, shift, index * size);
      return store.putPart(upload, index + 1, buffer.subarray(shift, shift + length));
    };
    await store.completeUpload(upload, await Promise.all([0, 1, 2].map(send)), whole.length);
    expect(readFileSync(join(folder, 'file')).equals(whole)).toBe(true);
  } finally {
    rmSync(folder, { recursive: true });
  }
});
