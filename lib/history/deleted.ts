import type { Item } from '../catalog/item.ts';
import { unpackAll } from '../store/gzip-blocks.ts';
import type { DriveHistory } from './drive-history.ts';
import { type Child, FolderTree, splitPath } from './folder-tree.ts';
import { idListsIn } from './index/step.ts';
import { sieveOfIds, sift } from './sieve.ts';

/** The items that had left a drive by the snapshot `run`, each in its old folder, wherever `present` has that now. */
export function deletedTree(
  history: DriveHistory,
  { run, present }: { run: string; present: FolderTree },
  { signal, onStep }: { signal?: AbortSignal; onStep?(done: number, total: number): void } = {},
): Promise<FolderTree> {
  return history.despiteDamage(async () => {
    const tree = new FolderTree();
    // The walk goes back in time, so the first word on an item is its last fate. One that came back is not deleted.
    const known = new Set<string>();
    const steps = history.neighbours.filter(([, newer]) => newer.header.run <= run);
    for (const [done, [older, newer]] of steps.entries()) {
      signal?.throwIfAborted();
      onStep?.(done, steps.length);
      const gone = new Set<string>();
      const items: Item[] = [];
      for await (const { text } of unpackAll((await history.step(older, newer)).blocks)) {
        const lists = idListsIn(text);
        for (const [presence, ...ids] of lists ?? []) {
          for (const id of ids) {
            if (presence === 'gone' && !known.has(id)) gone.add(id);
            known.add(id);
          }
        }
        if (lists) continue;
        if (gone.size === 0) break;
        for (const item of sift(text, sieveOfIds(gone))) {
          const { id, parent, path, mimeType, size, modifiedTime, modifiedBy, status, name } = item;
          items.push({ id, parent, path, mimeType, size, modifiedTime, modifiedBy, status, name });
        }
      }
      // A folder gets its place before what was in it.
      for (const item of items.sort((a, b) => a.path.length - b.path.length)) {
        const folder = present.pathOfFolder(item.parent) ?? tree.pathOfFolder(item.parent);
        const path = folder === undefined ? item.path : `${folder}/${splitPath(item.path)[1]}`;
        tree.add({ ...item, path }, { at: older.header.run, path: item.path });
      }
    }
    return tree.finish();
  });
}

/** One folder's listing with the deleted things put back. A deleted folder gives way to one that has its name now. */
export function withDeleted(present: Child[], deleted: Child[]): Child[] {
  const taken = new Set(present.filter(({ kind }) => kind === 'folder').map(({ name }) => name));
  return present.concat(deleted.filter(({ kind, name }) => kind !== 'folder' || !taken.has(name)));
}
