import type { Store, WriteOptions } from './store.ts';
import { isStoreError } from './store-error.ts';

/*
 * A store can forbid one key and allow the rest: a bucket policy that shuts away what a malware scanner has tagged, or
 * a folder that belongs to root. Its answer is the same as for wrong credentials, so only another request tells the two
 * apart.
 */

/** Whether an error is a refusal of one key, by a store that still answers for others. */
export function isKeyRefused(store: Store, error: unknown): Promise<boolean> {
  return isRefusedUnlike(error, async () => {
    for await (const _ of store.list('probe/')) return;
  });
}

/** The same for a write. It opens an upload to `otherKey` and drops it, which needs the same rights and stores nothing. */
export function isWriteRefused(
  store: Store,
  error: unknown,
  otherKey: string,
  options: WriteOptions,
): Promise<boolean> {
  return isRefusedUnlike(error, async () => {
    await store.abortUpload(await store.startUpload(otherKey, options)).catch(() => {});
  });
}

async function isRefusedUnlike(error: unknown, otherRequest: () => Promise<void>): Promise<boolean> {
  if (!isStoreError(error, 'denied')) return false;
  // The other causes, such as a missing bucket or versioning that is switched off, are never about a key.
  const { status, code } = (error.cause ?? {}) as { status?: number; code?: string };
  if (status !== 403 && code !== 'EACCES') return false;
  return otherRequest().then(
    () => true,
    () => false,
  );
}
