import pMap from 'p-map';
import type { KnownDrive } from '../catalog/drives.ts';
import type { Item } from '../catalog/item.ts';
import { runId } from '../catalog/last-run.ts';
import { readItems, type Snapshot } from '../catalog/manifest.ts';
import { DamagedObjectError } from '../store/json.ts';
import type { Store } from '../store/store.ts';
import { UsageError } from '../util/errors.ts';
import { printable } from '../util/text.ts';
import { type Absence, Absences } from './absence.ts';
import { findDrive, listDrives } from './drives.ts';
import { type Entry, entryOf, isFolder, withTrueExtension } from './entry.ts';
import { formatMoment, isAtOrBefore, type Moment } from './moment.ts';
import { PathFilter } from './path-filter.ts';
import { Pointers } from './pointers.ts';
import { readHistory, requireSnapshot, snapshotAt } from './snapshots.ts';
import { isPointer } from './state.ts';
import { asOfMoment, findTooNew, type TooNew } from './too-new.ts';

export interface Query {
  at?: Moment;
  /** Paths or globs. None means everything. */
  paths?: readonly string[];
  /** Items that are not wanted, whatever their paths. */
  leaveOut?(item: Item): boolean;
}

/** Part of one snapshot. Its manifest has been read to the end, so it is known to be whole. */
export interface Selection {
  drive: KnownDrive;
  snapshot: Snapshot;
  /** Entries that are not folders, and the size of their content. */
  files: number;
  bytes: number;
  /** In no particular order, and without the folders above what was asked for. Each call reads the manifest again. */
  entries(): AsyncGenerator<Entry>;
}

export interface DomainSelection {
  selections: Selection[];
  absent: (Absence & { drive: KnownDrive })[];
}

interface Scan {
  drive: KnownDrive;
  snapshot: Snapshot;
  filter: PathFilter;
  isWanted(item: Item): boolean;
  tooNew: TooNew;
}

/** One drive as of a moment, with colleagues' files fetched from their owners' snapshots. */
export async function selectEntries(store: Store, query: Query & { drive: string }): Promise<Selection> {
  const drive = findDrive(await listDrives(store), query.drive);
  return selectIn(store, drive, await requireSnapshot(store, drive, query.at), query);
}

/** For a snapshot that is already chosen. `query.at` then only says which of the owners' snapshots to read. */
export async function selectIn(store: Store, drive: KnownDrive, snapshot: Snapshot, query: Query): Promise<Selection> {
  const scan = await scanPaths(store, drive, snapshot, query);
  refuseUnmatched([scan], `snapshot ${snapshot.header.run} of ${drive.name}`);
  const pointers = new Pointers();
  const count = await countEntries(store, scan, pointers);
  await pointers.resolve(store, query.at);
  return count(() => true);
}

/** Every drive's snapshot as of a moment. Only their headers are read. */
export async function snapshotsOfAll(
  store: Store,
  at: Moment | undefined,
): Promise<{ found: Pick<Selection, 'drive' | 'snapshot'>[]; absent: DomainSelection['absent'] }> {
  const absent: DomainSelection['absent'] = [];
  const absences = new Absences(store, at);
  async function choose(drive: KnownDrive): Promise<Pick<Selection, 'drive' | 'snapshot'>[]> {
    try {
      const snapshot = wasForgotten(drive, at) ? undefined : await snapshotAt(store, drive.id, at);
      if (snapshot) return [{ drive, snapshot }];
      if (wasForgotten(drive, at)) absent.push({ drive, state: 'skipped', reason: 'It was forgotten' });
      else {
        const oldest = (await readHistory(store, drive.id)).snapshots.at(-1);
        absent.push({ drive, ...(await absences.of(drive, oldest)) });
      }
    } catch (error) {
      absent.push(damaged(drive, error));
    }
    return [];
  }
  const found = (await pMap(await listDrives(store), choose, { concurrency: 16 })).flat();
  if (found.length === 0 && !absent.some(({ isLost }) => isLost)) {
    throw new UsageError(`No drive has a snapshot${at ? ` at or before ${formatMoment(at)}` : ''}.`);
  }
  return { found, absent };
}

/** Throws any error that is not about a damaged manifest. */
function damaged(drive: KnownDrive, error: unknown): DomainSelection['absent'][number] {
  if (!(error instanceof DamagedObjectError)) throw error;
  return { drive, state: 'missing', reason: error.message, isLost: true };
}

/** Every drive as of a moment. A file that is in its owner's tree is not repeated in those of their colleagues. */
export async function selectAllDrives(store: Store, query: Query): Promise<DomainSelection> {
  const { found, absent } = await snapshotsOfAll(store, query.at);
  const pointers = new Pointers();
  async function prepare({ drive, snapshot }: (typeof found)[number]): Promise<(Scan & { count: Count })[]> {
    try {
      const scan = await scanPaths(store, drive, snapshot, query);
      return [{ ...scan, count: await countEntries(store, scan, pointers) }];
    } catch (error) {
      absent.push(damaged(drive, error));
      return [];
    }
  }
  const scans = (await pMap(found, prepare, { concurrency: 4 })).flat();
  if (!absent.some(({ isLost }) => isLost)) refuseUnmatched(scans, 'any drive');
  await pointers.resolve(store, query.at);
  // With --path, the owner's copy may lie outside what was asked for.
  const whole = new Map(query.paths?.length ? [] : scans.map(({ drive, snapshot }) => [drive.id, snapshot.header.run]));
  const isWanted = (item: Item): boolean => {
    const where = pointers.whereabouts(item);
    const run = where && whole.get(where.driveId);
    return !where || run === undefined || run < where.first || run > where.last;
  };
  return { selections: scans.map(({ count }) => count(isWanted)), absent };
}

/** Finishes a selection once its pointers are resolved. */
type Count = (isPointerWanted: (item: Item) => boolean) => Selection;

async function countEntries(
  store: Store,
  { drive, snapshot, isWanted, tooNew }: Scan,
  pointers: Pointers,
): Promise<Count> {
  const own = { files: 0, bytes: 0 };
  const pointing: Item[] = [];
  for await (const item of readItems(store, snapshot)) {
    if (isFolder(item) || !isWanted(item)) continue;
    if (isPointer(item)) pointing.push(pointers.add(item, snapshot.header.run));
    else {
      own.files++;
      own.bytes += tooNew.get(item.id)?.content?.size ?? item.size ?? 0;
    }
  }
  return (isPointerWanted) => {
    const followed = pointing.filter(isPointerWanted);
    return {
      drive,
      snapshot,
      files: own.files + followed.length,
      bytes: followed.reduce((sum, item) => sum + (pointers.entryOf(item).content?.size ?? 0), own.bytes),
      async *entries() {
        for await (const item of readItems(store, snapshot)) {
          if (!isWanted(item)) continue;
          if (!isPointer(item)) yield withTrueExtension(asOfMoment(entryOf(item), tooNew));
          else if (isFolder(item)) yield { item };
          else if (isPointerWanted(item)) yield asOfMoment(pointers.entryOf(item), tooNew);
        }
      },
    };
  };
}

async function scanPaths(store: Store, drive: KnownDrive, snapshot: Snapshot, query: Query): Promise<Scan> {
  const { paths = [], leaveOut } = query;
  const filter = new PathFilter(paths, drive.folder);
  if (paths.length > 0) for await (const item of readItems(store, snapshot)) filter.observe(item);
  const tooNew = await findTooNew(store, snapshot, query.at);
  return { drive, snapshot, filter, tooNew, isWanted: (item) => filter.matches(item) && !leaveOut?.(item) };
}

function refuseUnmatched(scans: Scan[], where: string): void {
  const path = scans[0]?.filter.unmatched.find((one) => scans.every(({ filter }) => filter.unmatched.includes(one)));
  if (path === undefined) return;
  throw new UsageError(
    printable(`Nothing in ${where} matches "${path}". \`gdrive-backup find\` searches every snapshot, by name.`),
  );
}

export function wasForgotten({ forgotten }: KnownDrive, at: Moment | undefined): boolean {
  return forgotten !== undefined && isAtOrBefore({ run: runId(Date.parse(forgotten)), time: forgotten }, at);
}
