import { Readable } from 'node:stream';
import { noteReceived } from '../../util/spent-buffers.ts';
import { DEFAULT_CONTENT_TYPE, NO_VERSION } from '../limits.ts';
import type { GetOptions, ObjectInfo } from '../store.ts';
import { isStoreError } from '../store-error.ts';
import type { Bucket } from './bucket.ts';
import { asFailure, isCausedBy, S3Failure, storeErrorOf } from './failure.ts';
import type { HttpResponse } from './transport.ts';

export const METADATA = 'x-amz-meta-';
/** Resumptions in a row that bring no byte. */
const FRUITLESS_RESUMES = 6;

export async function headObject(
  bucket: Bucket,
  key: string,
  versionId?: string,
): Promise<(ObjectInfo & { etag?: string }) | undefined> {
  const query = versionQuery(bucket, versionId);
  const attempt = async (): Promise<HttpResponse> => {
    try {
      return await bucket.send({ method: 'HEAD', key, query });
    } catch (error) {
      const { status = 0 } = asFailure(error);
      if (status === 405 || (status === 404 && bucket.hasAnswered)) throw new S3Failure('NoSuchKey', '', status);
      // The reply to a HEAD gives no reason, and a missing key must not be confused with a missing bucket.
      if (status >= 400 && status < 500) {
        await (await bucket.send({ method: 'GET', key, query, headers: { range: 'bytes=0-0' } })).body.dump();
        throw new S3Failure('OperationAborted', 'The object changed between two requests', status);
      }
      throw error;
    }
  };
  try {
    const { headers, body } = await bucket.retry('read', key, attempt);
    body.resume();
    const metadata = Object.entries(headers).filter(([name]) => name.startsWith(METADATA));
    return {
      key,
      versionId: headers['x-amz-version-id'] || NO_VERSION,
      size: Number(headers['content-length']),
      modified: new Date(headers['last-modified'] ?? 0),
      contentType: headers['content-type'] ?? DEFAULT_CONTENT_TYPE,
      metadata: Object.fromEntries(metadata.map(([name, value]) => [name.slice(METADATA.length), value])),
      etag: headers.etag,
    };
  } catch (error) {
    if (isStoreError(error, 'notFound')) return undefined;
    throw error;
  }
}

/** A body that is cut or stalls is continued by range, from the same version. */
export async function getObject(bucket: Bucket, key: string, options: GetOptions): Promise<Readable> {
  const { range, signal } = options;
  let { versionId } = options;
  let position = range?.start ?? 0;
  let end = range?.end;
  let etag: string | undefined;

  const request = (): Promise<HttpResponse> =>
    bucket.retry(
      'read',
      key,
      async () => {
        const isWhole = position === 0 && range?.end === undefined;
        const last = end === undefined ? '' : Math.max(position, end - 1);
        const headers = isWhole ? undefined : { range: `bytes=${position}-${last}` };
        const reply = await bucket.send({
          method: 'GET',
          key,
          query: versionQuery(bucket, versionId),
          headers,
          signal,
        });
        const start = Number(/^bytes (\d+)-/.exec(reply.headers['content-range'] ?? '')?.[1] ?? 0);
        etag ??= reply.headers.etag;
        if (start === position && reply.headers.etag === etag && reply.headers['content-length']) return reply;
        reply.body.destroy();
        throw new S3Failure('PreconditionFailed', 'The server sent other bytes than were asked for', 412);
      },
      signal,
    );

  let reply: HttpResponse;
  try {
    reply = await request();
  } catch (error) {
    if (isCausedBy(error, 'InvalidRange')) return Readable.from([]);
    throw error;
  }
  const stop = Math.min(end ?? Number.POSITIVE_INFINITY, position + Number(reply.headers['content-length']));
  end = stop;
  versionId ??= bucket.versioned ? reply.headers['x-amz-version-id'] : undefined;
  let chunks = reply.body[Symbol.asyncIterator]();

  async function nextChunk(): Promise<Buffer | null> {
    for (let resumes = 1; position < stop; resumes++) {
      try {
        const { done, value } = await chunks.next();
        if (done) throw new Error('the reply ended early');
        noteReceived(value);
        const chunk = value.subarray(0, stop - position);
        position += chunk.length;
        return chunk;
      } catch (error) {
        signal?.throwIfAborted();
        if (stream.destroyed) break;
        if (resumes > FRUITLESS_RESUMES) throw storeErrorOf(asFailure(error), `read ${bucket.url}/${key}`);
      }
      if (resumes > 1) await bucket.pause(resumes, signal);
      reply = await request();
      chunks = reply.body[Symbol.asyncIterator]();
      if (stream.destroyed) reply.body.destroy();
    }
    return null;
  }

  const stream: Readable = new Readable({
    read(): void {
      nextChunk().then(
        (chunk) => this.push(chunk),
        (error) => this.destroy(error),
      );
    },
    destroy(error, done): void {
      reply.body.destroy();
      done(error);
    },
  });
  return stream;
}

function versionQuery(bucket: Bucket, versionId?: string): Record<string, string> | undefined {
  const asked = bucket.versionToAsk(versionId);
  return asked === undefined ? undefined : { versionId: asked };
}
