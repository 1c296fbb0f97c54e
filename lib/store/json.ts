import { buffer } from 'node:stream/consumers';
import { messageOf } from '../util/errors.ts';
import type { Store, Version } from './store.ts';
import { isStoreError } from './store-error.ts';

export class DamagedObjectError extends Error {
  override readonly name = 'DamagedObjectError';

  constructor(store: Store, key: string, cause: unknown) {
    super(`${store.url}/${key} is damaged: ${messageOf(cause)}`, { cause });
  }
}

/** Undefined if the key has no current version. */
export async function getBytes(store: Store, key: string): Promise<Buffer | undefined> {
  try {
    return await buffer(await store.get(key));
  } catch (error) {
    if (isStoreError(error, 'notFound')) return undefined;
    throw error;
  }
}

/** Undefined if the key has no current version. */
export async function getJson<T>(store: Store, key: string): Promise<T | undefined> {
  const bytes = await getBytes(store, key);
  if (bytes === undefined) return undefined;
  try {
    return JSON.parse(bytes.toString()) as T;
  } catch (error) {
    throw new DamagedObjectError(store, key, error);
  }
}

/** Reads what an earlier step must have left in the work store. */
export async function getWork<T>(work: Store, key: string): Promise<T> {
  const value = await getJson<T>(work, key);
  if (value === undefined) throw new Error(`${work.url}/${key} is missing or has expired. Start again.`);
  return value;
}

export function putJson(
  store: Store,
  key: string,
  value: unknown,
  metadata?: Record<string, string>,
): Promise<Version> {
  return store.put(key, Buffer.from(`${JSON.stringify(value)}\n`), { contentType: 'application/json', metadata });
}
