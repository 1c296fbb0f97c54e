import { hash } from 'node:crypto';
import { type Directory, type DirectoryVersion, readDirectory, writeDirectory } from '../../catalog/directory.ts';
import type { KnownDrive } from '../../catalog/drives.ts';
import { keys } from '../../catalog/keys.ts';
import { storeAlerts } from '../../report/pending-alerts.ts';
import type { Alert } from '../../report/report.ts';
import { getBytes } from '../../store/json.ts';
import type { Store } from '../../store/store.ts';
import { plural } from '../../util/text.ts';
import type { DomainRecord } from '../domain.ts';
import { writeFolderList } from './folder-list.ts';
import { type Findings, nextDirectory } from './next-directory.ts';

interface Recorded extends DirectoryVersion {
  folderList?: Buffer;
}

/** What earlier runs have recorded of the directory. */
export async function readRecorded(store: Store): Promise<Recorded> {
  const [version, folderList] = await Promise.all([readDirectory(store), getBytes(store, keys.folders)]);
  return { ...version, folderList };
}

/**
 * Brings the store's record of the directory up to date, writing only a change, and notes in `domain` what the later
 * steps need of it. `index` is the store's drives with this run's new ones. The caller holds the lock.
 */
export async function recordDirectory(
  store: Store,
  { directory: last, isCurrent, folderList }: Recorded,
  findings: Findings,
  index: KnownDrive[],
  domain: DomainRecord,
): Promise<void> {
  const next = nextDirectory(last, findings);
  const isSame = isCurrent && JSON.stringify({ ...last, run: next.run, time: next.time }) === JSON.stringify(next);
  // The first record tells of every reuse so far, since no report has.
  const alerts = reuseAlerts(next, last?.tenures.length ?? 0, index);
  await storeAlerts(store, alerts, findings.run);
  if (!isSame) await writeDirectory(store, next);
  await writeFolderList(store, index, next, folderList);

  const marks = groupMarks(next);
  for (const target of domain.targets) target.groupMark = marks.get(target.id);
  domain.directory = { alerts, warnings: groupWarnings(next, findings) };
}

/** Tenures are only ever appended, so those from `firstNew` on began with this run. */
function reuseAlerts({ tenures, users }: Directory, firstNew: number, index: KnownDrive[]): Alert[] {
  const folders = new Map(index.map(({ id, folder }) => [id, folder]));
  const userIds = new Set(users.map(({ id }) => id));
  const formerHolders = new Map<string, string>();
  for (const { address, id, until } of tenures) if (until && folders.has(id)) formerHolders.set(address, id);
  return tenures.slice(firstNew).flatMap(({ address, id, until }): Alert[] => {
    const former = formerHolders.get(address);
    if (until || !former || former === id || !userIds.has(id)) return [];
    const own = folders.has(id) ? `The new holder's files are in ${folders.get(id)}. ` : '';
    const message = `The address ${address} now belongs to another account. The folder ${folders.get(former)} holds the files of the person who had it before, and is not for the new holder. ${own}${keys.folders} says whose each folder is.`;
    return [{ kind: 'addressReused', driveId: former, message }];
  });
}

function groupWarnings({ groups }: Directory, { groups: listed, fault }: Findings): string[] | undefined {
  if (!fault) return undefined;
  const what = listed
    ? `The members of ${plural(groups.filter(({ unread }) => unread).length, 'group')}`
    : 'The groups';
  return [`${what} could not be read, so a hand-out would give nothing through them. ${fault}`];
}

function groupMarks({ groups }: Directory): Map<string, string> {
  const ids = new Map<string, string>();
  for (const { id, members } of groups) for (const member of members) ids.set(member, `${ids.get(member) ?? ''} ${id}`);
  return new Map([...ids].map(([member, text]) => [member, hash('md5', text, 'base64url')]));
}
