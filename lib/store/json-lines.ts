import { pipeline, Readable } from 'node:stream';
import { createGunzip, createGzip } from 'node:zlib';
import { linesIn, textOf, unendedLine } from '../util/lines.ts';
import { DamagedObjectError } from './json.ts';
import { putStream } from './put-stream.ts';
import type { Store, Version, WriteOptions } from './store.ts';
import { isStoreError } from './store-error.ts';

const CHUNK = 256 * 1024;

/** Reads a gzipped JSON Lines object. Damage, a cut included, is a DamagedObjectError. */
export async function* getLines<T>(store: Store, key: string, versionId?: string): AsyncGenerator<T> {
  // An error in either stream reaches the loop below, which is why the callback can ignore it.
  const text = pipeline(await store.get(key, { versionId }), createGunzip({ chunkSize: CHUNK }), () => {});
  let rest: Buffer = Buffer.alloc(0);
  try {
    for await (const chunk of text) {
      const bytes = Buffer.concat([rest, chunk]);
      rest = unendedLine(bytes);
      for (const line of linesIn(bytes)) yield JSON.parse(line) as T;
    }
    if (rest.length > 0) yield JSON.parse(rest.toString()) as T;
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

async function* serialise<T>(values: AsyncIterable<T> | Iterable<T>): AsyncGenerator<Buffer> {
  const lines: string[] = [];
  let length = 0;
  for await (const value of values) {
    const line = JSON.stringify(value);
    lines.push(line);
    length += line.length;
    if (length < CHUNK) continue;
    yield textOf(lines.splice(0));
    length = 0;
  }
  if (lines.length > 0) yield textOf(lines);
}
