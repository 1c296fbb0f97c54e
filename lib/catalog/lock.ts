import { createHash, randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { putJson } from '../store/json.ts';
import type { Store } from '../store/store.ts';
import { type Clock, isoTime } from '../util/clock.ts';
import { keys } from './keys.ts';
import { readNote } from './notes.ts';

export type Holder = { kind: 'execution'; arn: string } | { kind: 'process'; id: string; host: string; pid: number };

interface LockRecord {
  holder: Holder;
  since: string;
  heartbeat: string;
}

export interface LockServices {
  store: Store;
  clock: Clock;
  /** Asks Step Functions. Throws if it cannot tell. */
  isRunning(executionArn: string): Promise<boolean>;
}

export class BusyError extends Error {
  override readonly name = 'BusyError';
}

const HEARTBEAT = 60_000;
const STALE_AFTER = 10 * HEARTBEAT;
/** An execution that nobody can ask about is given the benefit of the doubt for this long. */
const UNKNOWN_AFTER = 7 * 24 * 60 * HEARTBEAT;
const ATTEMPTS = 5;

export function thisProcess(): Holder {
  return { kind: 'process', id: randomUUID(), host: hostname(), pid: process.pid };
}

/**
 * Write yours, list the folder, give way to a live one. Of two who start together at least one sees the other,
 * with no need for conditional writes. If each sees the other, the one with the lower key waits for the other to go.
 */
export async function acquireLock(services: LockServices, holder: Holder): Promise<void> {
  const { store, clock } = services;
  const own = lockKey(holder);
  const since = isoTime(clock.now());
  await putJson(store, own, { holder, since, heartbeat: since } satisfies LockRecord);
  for (let attempt = 1; ; attempt++) {
    const rivals = await liveRivals(services, own);
    const first = rivals[0];
    if (!first) return;
    const mayGiveWay = rivals.every(({ key, record }) => own < key && clock.now() - Date.parse(record.since) < 10_000);
    if (!mayGiveWay || attempt === ATTEMPTS) {
      await releaseLock(store, holder);
      const { holder: rival, since: rivalSince } = first.record;
      const who = rival.kind === 'execution' ? `execution ${rival.arn}` : `process ${rival.pid} on ${rival.host}`;
      throw new BusyError(
        `Another run is writing to ${store.url}: ${who}, since ${rivalSince}. Try again when it ends.`,
      );
    }
    await clock.sleep(100 * attempt);
  }
}

export function releaseLock(store: Store, holder: Holder): Promise<void> {
  return store.remove([lockKey(holder)]);
}

/** Whether the holder's clock was within a few minutes of the store's when it last wrote its lock. */
export async function hasTimeOfStore(store: Store, holder: Holder): Promise<boolean> {
  const key = lockKey(holder);
  const [written, record] = await Promise.all([store.head(key), readNote<LockRecord>(store, key)]);
  return Math.abs(Number(written?.modified) - Date.parse(record?.heartbeat ?? '')) < STALE_AFTER;
}

/** Keeps a process's lock fresh until the returned function is awaited. */
export function keepAlive({ store, clock }: LockServices, holder: Holder): () => Promise<void> {
  const since = isoTime(clock.now());
  let beat: Promise<unknown> = Promise.resolve();
  const timer = setInterval(() => {
    const record: LockRecord = { holder, since, heartbeat: isoTime(clock.now()) };
    // A missed beat is harmless: there are ten chances, and a run that is overtaken stops writing.
    beat = putJson(store, lockKey(holder), record).catch(() => {});
  }, HEARTBEAT).unref();
  return async () => {
    clearInterval(timer);
    await beat;
  };
}

/** Runs a command that writes to the store, such as `forget`, under the lock. */
export async function withLock<T>(services: LockServices, action: () => Promise<T>): Promise<T> {
  const holder = thisProcess();
  await acquireLock(services, holder);
  const stop = keepAlive(services, holder);
  try {
    return await action();
  } finally {
    await stop();
    await releaseLock(services.store, holder);
  }
}

function lockKey(holder: Holder): string {
  const id = holder.kind === 'execution' ? holder.arn : holder.id;
  return `${keys.locks}${createHash('sha256').update(id).digest('hex').slice(0, 32)}.json`;
}

async function liveRivals(services: LockServices, own: string): Promise<{ key: string; record: LockRecord }[]> {
  const { store } = services;
  const live: { key: string; record: LockRecord }[] = [];
  const dead: string[] = [];
  for await (const { key } of store.list(keys.locks)) {
    if (key === own || !key.endsWith('.json')) continue;
    const record = await readNote<LockRecord>(store, key);
    if (!record?.holder) continue;
    if (await isLive(services, record)) live.push({ key, record });
    else dead.push(key);
  }
  if (dead.length > 0) await store.remove(dead);
  return live;
}

async function isLive({ clock, isRunning }: LockServices, { holder, heartbeat }: LockRecord): Promise<boolean> {
  const age = clock.now() - Date.parse(heartbeat);
  if (holder.kind === 'execution') return isRunning(holder.arn).catch(() => age < UNKNOWN_AFTER);
  return age < STALE_AFTER && (holder.host !== hostname() || processExists(holder.pid));
}

function processExists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}
