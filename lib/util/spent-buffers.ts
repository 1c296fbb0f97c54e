import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

type Collect = (options: { type: 'minor' }) => void;

const COLLECT_EVERY = 8 * 2 ** 20;
let received = 0;
let collect: Collect | undefined;

/**
 * Call this with each chunk from the network. A chunk is a small object that holds a large buffer, and V8 times its
 * cheap collections by the objects alone. Left to it, a long transfer piles up spent buffers, and can spend a sixth of
 * its CPU on full collections.
 */
export function noteReceived({ length }: Buffer): void {
  received += length;
  if (received < COLLECT_EVERY) return;
  received = 0;
  collect ??= findCollector();
  collect({ type: 'minor' });
}

/** Not at start-up: once a V8 flag has changed, Node compiles its own modules afresh. */
function findCollector(): Collect {
  setFlagsFromString('--expose-gc');
  return runInNewContext('globalThis.gc') ?? (() => {});
}
