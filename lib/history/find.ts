import pMap from 'p-map';
import type { KnownDrive } from '../catalog/drives.ts';
import { hasContent, type Item } from '../catalog/item.ts';
import type { Snapshot } from '../catalog/manifest.ts';
import type { Store } from '../store/store.ts';
import { groupBy } from '../util/group-by.ts';
import { Bound } from './bound.ts';
import { DriveHistory } from './drive-history.ts';
import { byPath } from './entry.ts';
import type { Moment } from './moment.ts';
import { itemsIn } from './scan.ts';
import { parseSearchText, plain } from './search-text.ts';
import { type Sieve, sieveOfClues, sieveOfIds } from './sieve.ts';
import { isPointer, type State, type Unreadable } from './state.ts';
import { possibleDrives } from './states.ts';

/** A place and a content that an item had. */
export interface Sighting
  extends Pick<Item, 'name' | 'path' | 'modifiedTime' | 'modifiedBy' | 'owner' | 'trashed' | 'size' | 'status'> {
  driveId: string;
  drive: string;
  /** The newest snapshot that has it. */
  snapshot: string;
}

/** One file or folder, in the best of its states that match. */
export interface Match extends Sighting, Pick<Item, 'id' | 'mimeType'> {
  /** `earlier`: the item is still in a latest snapshot, but no longer matches. */
  state: 'current' | 'earlier' | 'deleted';
  /** Its other states that match, best first. */
  others: Sighting[];
}

export interface Found {
  matches: Match[];
  /** The limit was reached, so there may be more. */
  more?: true;
  /** Snapshots that could not be searched. */
  unreadable: (Unreadable & { drive: string })[];
}

export interface Filters {
  /** Only what is in no latest snapshot, or is in the trash there. */
  deleted?: boolean;
  /** An address. */
  owner?: string;
  /** An extension, with or without its dot. */
  type?: string;
  /** Only what was modified or deleted at this time or later. */
  since?: number;
}

interface FindOptions extends Filters {
  /** Search only the snapshot of that moment. */
  at?: Moment;
  /** Stop taking new items once this many match, whichever they are. It bounds the memory of a search. */
  limit?: number;
  signal?: AbortSignal;
  onItems?(count: number): void;
}

interface Searched extends Pick<Found, 'unreadable'> {
  id: string;
  latest?: Snapshot;
  states: State[];
}

const DRIVES_AT_ONCE = 16;

/** Searches the drives' whole history. For the text, see `parseSearchText`; without one, the filters alone choose. */
export async function find(
  store: Store,
  drives: KnownDrive[],
  text: string | undefined,
  options: FindOptions = {},
): Promise<Found> {
  const { at, signal, onItems, deleted, since } = options;
  const bound = options.limit === undefined ? undefined : new Bound(options.limit, options);
  const wanted = sieveOf(text, drives, options);
  const sieve = bound?.narrow(wanted) ?? wanted;
  async function search({ id, name }: KnownDrive): Promise<Searched> {
    signal?.throwIfAborted();
    const history = await DriveHistory.open(store, id, at);
    const trashed = deleted ? await trashedIn(history) : undefined;
    const states = await history.states(sieve, signal, (state) => {
      // The trash gives a file another path, so the text may match only the place that it was deleted from.
      if (state.ended && trashed?.has(state.item.id)) state.now = 'gone';
      return bound?.admits(state) ?? true;
    });
    const [latest] = history.snapshots;
    onItems?.(latest?.header.totals.items ?? 0);
    return { id, latest, states, unreadable: history.unreadable.map((one) => ({ ...one, drive: name })) };
  }
  const searched = await pMap(drives, search, { concurrency: DRIVES_AT_ONCE });
  const byId = groupBy(
    searched.flatMap(({ states }) => states),
    ({ item }) => item.id,
  );
  const gone = await findDeleted(store, byId, searched);
  const names = new Map(drives.map(({ id, name }) => [id, name]));
  const order = new Map(drives.map(({ id }, place) => [id, place]));
  const matches: Match[] = [];
  for (const [id, states] of byId) {
    const [best, ...others] = bestFirst(states) as [State, ...State[]];
    const state = best.ended ? (gone.has(id) ? 'deleted' : 'earlier') : 'current';
    const isInTrash = state === 'current' && best.item.trashed;
    if (deleted && state !== 'deleted' && !isInTrash) continue;
    // Trashing a file leaves its modifiedTime as it was.
    const lost = state === 'deleted' ? best.ended : isInTrash ? best.first : undefined;
    const times = [best.item.modifiedTime, lost?.time];
    if (since !== undefined && !times.some((time) => Date.parse(time ?? '') >= since)) continue;
    const sighting = (one: State): Sighting => sightingOf(one, names.get(one.driveId) ?? one.driveId);
    matches.push({ ...sighting(best), state, id, mimeType: best.item.mimeType, others: others.map(sighting) });
  }
  const placeOf = ({ driveId }: Match): number => order.get(driveId) ?? 0;
  return {
    matches: matches.sort((a, b) => placeOf(a) - placeOf(b) || byPath(a, b)),
    more: bound?.isExceeded || undefined,
    unreadable: searched.flatMap(({ unreadable }) => unreadable),
  };
}

/** The ids of the drive's own items that its latest snapshot has in the trash. */
async function trashedIn(history: DriveHistory): Promise<Set<string>> {
  const ids = new Set<string>();
  await history.latest(
    sieveOfClues(['trashed'], (item) => {
      if (item.trashed && !isPointer(item)) ids.add(item.id);
      return false;
    }),
  );
  return ids;
}

function sieveOf(text: string | undefined, drives: KnownDrive[], { owner, type }: Filters): Sieve {
  const search = text === undefined ? undefined : parseSearchText(text);
  const ending = type && `.${plain(type.trim()).replace(/^\*?\./, '')}`;
  const owners = owner === undefined ? undefined : addressesOf(owner, drives);
  return sieveOfClues(
    search?.clues ?? [''],
    (item) =>
      (!ending || plain(item.path).endsWith(ending)) &&
      (!owners || owners.has(item.owner ?? '')) &&
      (!search || search.matches(item)),
  );
}

/** Lines name an owner by the primary address of their day, which a renamed user keeps as an alias. */
function addressesOf(given: string, drives: KnownDrive[]): Set<string> {
  const address = given.trim().toLowerCase();
  const users = drives.filter(({ kind }) => kind === 'user');
  const user = users.find(({ name }) => name === address) ?? users.find(({ aliases }) => aliases?.includes(address));
  const isOwn = (alias: string): boolean => !users.some(({ name }) => name === alias);
  return new Set([address, ...(user ? [user.name, ...(user.aliases ?? []).filter(isOwn)] : [])]);
}

/** The items that no latest snapshot has, under any name. */
async function findDeleted(store: Store, byId: Map<string, State[]>, searched: Searched[]): Promise<Set<string>> {
  const gone = new Set<string>();
  for (const [id, states] of byId) {
    const keepers = keepersOf(states);
    const isThere = ({ now, driveId }: State): boolean =>
      now === 'own' || (now === 'pointer' && !yields(driveId, keepers));
    if (!states.some(isThere)) gone.add(id);
  }
  if (gone.size === 0 || searched.length < 2) return gone;
  const latest = new Map(searched.map(({ id, latest }) => [id, latest]));
  async function lookIn([driveId, ids]: [string, ReadonlySet<string>]): Promise<void> {
    const unseen = [...ids].filter((id) => !byId.get(id)?.some((state) => state.driveId === driveId));
    const snapshot = latest.get(driveId);
    if (!snapshot || unseen.length === 0) return;
    for (const item of await itemsIn(store, snapshot, sieveOfIds(new Set(unseen)))) {
      if (!isPointer(item)) gone.delete(item.id);
    }
  }
  const newest = new Map(searched.map(({ id, latest }) => [id, latest?.versionId]));
  await pMap(await possibleDrives(store, new Set(gone), newest), lookIn, { concurrency: DRIVES_AT_ONCE });
  return gone;
}

function keepersOf(states: State[]): string[] {
  return [...new Set(states.filter(({ item }) => !isPointer(item)).map(({ driveId }) => driveId))];
}

/** A drive's pointers say nothing if another drive has kept the file: a leaver's point to it long after it is deleted. */
function yields(driveId: string, keepers: string[]): boolean {
  return keepers.some((keeper) => keeper !== driveId);
}

/** The best state is in the drive that keeps the file, is the present one, can be restored, and is the newest. */
function bestFirst(states: State[]): State[] {
  const keepers = keepersOf(states);
  const merit = ({ item, ended, last, driveId }: State): string =>
    [!(isPointer(item) && yields(driveId, keepers)), !ended, hasContent(item)].map(Number).join('') +
    `${ended?.run ?? item.modifiedTime} ${last.run} ${driveId}`;
  return states.sort((a, b) => (merit(a) < merit(b) ? 1 : -1));
}

function sightingOf({ driveId, last, item }: State, drive: string): Sighting {
  const { name, path, modifiedTime, modifiedBy, owner, trashed, size, status } = item;
  return { driveId, drive, snapshot: last.run, name, path, modifiedTime, modifiedBy, owner, trashed, size, status };
}
