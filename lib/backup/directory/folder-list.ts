import type { Directory } from '../../catalog/directory.ts';
import type { KnownDrive } from '../../catalog/drives.ts';
import { keys } from '../../catalog/keys.ts';
import { csvOf } from '../../report/csv.ts';
import type { Store } from '../../store/store.ts';

/** People's scripts read these, so columns are only ever added, at the end. */
const COLUMNS = ['folder', 'belongsTo', 'fullName', 'status', 'accountCreated', 'id'];

/** Keeps the list that says whose each folder is, for someone with the AWS CLI alone. Writes only a change. */
export async function writeFolderList(
  store: Store,
  drives: KnownDrive[],
  directory: Directory,
  stored: Buffer | undefined,
): Promise<void> {
  const users = new Map(directory.users.map((user) => [user.id, user]));
  const sharedDrives = new Set(directory.sharedDrives);
  const rows = drives
    .toSorted((a, b) => (a.folder < b.folder ? -1 : 1))
    .map(({ id, kind, name, folder }) => {
      const user = users.get(id);
      const gone = kind === 'user' ? 'left' : 'deleted';
      const status = user?.inactive ? 'suspended' : user || sharedDrives.has(id) ? 'active' : gone;
      return [folder, user?.address ?? name, user?.fullName, status, user?.created?.slice(0, 10), id];
    });
  const list = csvOf(COLUMNS, rows);
  if (!stored?.equals(list)) await store.put(keys.folders, list, { contentType: 'text/csv; charset=utf-8' });
}
