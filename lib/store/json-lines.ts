import { pipeline, Readable } from 'node:stream';
import { createGunzip, createGzip } from 'node:zlib';
import { DamagedObjectError } from './json.ts';
import { putStream } from './put-stream.ts';
import type { Store, Version, WriteOptions } from './store.ts';
import { isStoreError } from './store-error.ts';

const CHUNK = 256 * 1024;

/** Reads a gzipped JSON Lines object. Damage, a cut included, is a DamagedObjectError. */
export async function* getLines<T>(store: Store, key: string, versionId?: string): AsyncGenerator<T> {
  // An error in either stream reaches the loop below, which is why the callback can ignore it.
  const text = pipeline(await store.get(key, { versionId }), createGunzip({ chunkSize: CHUNK }), () => {});
  let rest = '';
  try {
    for await (const chunk of text.setEncoding('utf8')) {
      const lines = (rest + chunk).split('\n');
      rest = lines.pop() ?? '';
      for (const line of lines) yield JSON.parse(line) as T;
    }
    if (rest) yield JSON.parse(rest) as T;
  } catch (error) {
    throw isStoreError(error) ? error : new DamagedObjectError(store, key, error);
  }
}

/** Writes values as a gzipped JSON Lines object, in bounded memory. It is for work objects, so speed comes before size. */
export function putLines<T>(
  store: Store,
  key: string,
  values: AsyncIterable<T> | Iterable<T>,
  options: WriteOptions = {},
): Promise<Version> {
  const gzip = pipeline(Readable.from(serialise(values)), createGzip({ level: 1, chunkSize: CHUNK }), () => {});
  return putStream(store, key, gzip, { contentType: 'application/gzip', ...options });
}

async function* serialise<T>(values: AsyncIterable<T> | Iterable<T>): AsyncGenerator<string> {
  let text = '';
  for await (const value of values) {
    text += `${JSON.stringify(value)}\n`;
    if (text.length < CHUNK) continue;
    yield text;
    text = '';
  }
  if (text) yield text;
}
