import type { Item } from '../../catalog/item.ts';
import { readSnapshot } from '../../catalog/manifest.ts';
import { itemsIn, UnreadableSnapshotError } from '../../history/scan.ts';
import { sieveOfIds } from '../../history/sieve.ts';
import type { State } from '../../history/state.ts';
import { statesOf } from '../../history/states.ts';
import { DamagedObjectError } from '../../store/json.ts';
import type { Store } from '../../store/store.ts';
import type { DriveContext } from '../drive-step.ts';
import type { RunContext } from '../run-context.ts';

/** Other drives are asked about this many files at a time, which bounds the memory that their answers take. */
export const ASKED_TOGETHER = 100_000;
/** Plan has one invocation of 15 minutes, so each kind of search gives up after so many. */
const MINUTES = { handedOver: 1, stored: 6, moved: 2 };
/** A listing takes a while, and may include files that were made after it began. */
const LISTING_TIME = 3_600_000;

/** Gives a function that says when a search that begins now must stop. */
export function searchTimer({ services: { clock } }: RunContext, search: keyof typeof MINUTES): () => boolean {
  const until = clock.now() + MINUTES[search] * 60_000;
  return () => clock.now() > until;
}

/** A file that was made after the last run's listings can be in no snapshot, so nobody need look for it. */
export function mayBeInStore({ domain }: DriveContext, created: number): boolean {
  return created < Date.parse(domain.lastListed ?? '') + LISTING_TIME;
}

/** The states that the files have had in any drive, as far as the history index knows of them. */
export async function* statesInStore(
  { services: { store } }: DriveContext,
  ids: string[],
  isTimeUp: () => boolean,
): AsyncGenerator<State> {
  for (let start = 0; start < ids.length && !isTimeUp(); start += ASKED_TOGETHER)
    yield* statesOf(store, new Set(ids.slice(start, start + ASKED_TOGETHER)), { quick: true, isTimeUp });
}

/** Some lines of a drive's newest snapshot, and its run. A manifest that is missing or damaged has none. */
export async function newestLines(
  store: Store,
  driveId: string,
  ids: string[],
): Promise<{ run: string; lines: Item[] }> {
  try {
    const snapshot = await readSnapshot(store, driveId);
    if (snapshot) return { run: snapshot.header.run, lines: await itemsIn(store, snapshot, sieveOfIds(new Set(ids))) };
  } catch (error) {
    if (!(error instanceof DamagedObjectError || error instanceof UnreadableSnapshotError)) throw error;
  }
  return { run: '', lines: [] };
}
