import { MOST_PARTS } from '../../util/parts.ts';
import type { Position } from './volume-bytes.ts';
import type { Member } from './work.ts';

/** More than a member's headers, padding and line in the checksum list can take. */
const MEMBER_OVERHEAD = 8192;
/** More than any of the compressors adds to bytes that do not compress. */
const EXPANSION = 1.01;

/**
 * A part size with which the rest of a volume fits into the parts that are left. It is worked out afresh in each
 * invocation, because the one before may have ended with a short part.
 */
export function partBytesForRest(
  members: readonly Member[],
  position: Position,
  partsSent: number,
  least: number,
): number {
  const rest = members
    .slice(position.member)
    .reduce((sum, { content }) => sum + (content?.size ?? 0), members.length * MEMBER_OVERHEAD - position.offset);
  return Math.max(least, Math.ceil((rest * EXPANSION + least) / Math.max(1, MOST_PARTS - partsSent - 1)));
}

/**
 * Sends a stream in parts of `size`, in order, filling one while the last is in flight, and gives the bytes left over.
 * It reuses two buffers, since those of a 5 TB file are half a gigabyte each.
 */
export async function sendParts(
  source: AsyncIterable<Buffer>,
  size: number,
  send: (part: Buffer) => Promise<void>,
): Promise<Buffer> {
  let filling: Buffer = Buffer.allocUnsafe(size);
  let spare: Buffer | undefined;
  let filled = 0;
  let sending = Promise.resolve();
  try {
    for await (const chunk of source) {
      for (let offset = 0; offset < chunk.length; ) {
        if (filled === size) {
          await sending;
          sending = send(filling);
          // Its failure is met at the next await, and must not count as unhandled until then.
          sending.catch(() => {});
          [filling, spare, filled] = [spare ?? Buffer.allocUnsafe(size), filling, 0];
        }
        const copied = chunk.copy(filling, filled, offset);
        offset += copied;
        filled += copied;
      }
    }
  } catch (error) {
    await sending.catch(() => {});
    throw error;
  }
  await sending;
  return filling.subarray(0, filled);
}
