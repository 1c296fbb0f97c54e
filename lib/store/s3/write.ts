import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { CopyObjectCommand, type StorageClass } from '@aws-sdk/client-s3';
import { DEFAULT_CONTENT_TYPE } from '../limits.ts';
import type { PutOptions, Version, WriteOptions } from '../store.ts';
import type { Bucket, ObjectRequest } from './bucket.ts';
import { S3Failure } from './failure.ts';
import { headObject, METADATA } from './read.ts';
import { encode, encodeKey } from './transport.ts';

const HASHED_AT_ONCE = 2 * 2 ** 20;

export async function putObject(bucket: Bucket, key: string, body: Buffer, options: PutOptions): Promise<Version> {
  const { contentType = DEFAULT_CONTENT_TYPE, metadata = {}, storageClass, sha256, signal } = options;
  const headers: Record<string, string> = { 'content-type': contentType };
  if (storageClass) headers['x-amz-storage-class'] = storageClass;
  for (const [name, value] of Object.entries(metadata)) headers[METADATA + name] = value;
  const { reply } = await sendBytes(bucket, { key, body, headers, signal }, sha256);
  return { key, versionId: bucket.versionWritten(reply['x-amz-version-id']), size: body.length };
}

/**
 * One SHA-256 serves twice: as the signature's payload hash, which every S3 server checks, and as the checksum
 * that AWS checks, keeps, and demands under Object Lock.
 */
export async function sendBytes(
  bucket: Bucket,
  request: Omit<ObjectRequest, 'method'> & { body: Buffer },
  sha256?: string,
): Promise<{ reply: Record<string, string>; checksum: string }> {
  const { key, body, signal } = request;
  const digest = sha256 ? Buffer.from(sha256, 'hex') : await sha256Of(body);
  const checksum = digest.toString('base64');
  const headers = {
    ...request.headers,
    'content-length': String(body.length),
    'x-amz-content-sha256': digest.toString('hex'),
    'x-amz-checksum-sha256': checksum,
    'x-amz-sdk-checksum-algorithm': 'SHA256',
  };
  const attempt = async (): Promise<Record<string, string>> => {
    const response = await bucket.send({ ...request, method: 'PUT', headers });
    response.body.resume();
    // Anything on the way can answer 200. Only S3 answers with an ETag.
    if (!response.headers.etag) throw new S3Failure('InternalError', 'The reply does not confirm the write');
    return response.headers;
  };
  return { reply: await bucket.retry('write', key, attempt, signal), checksum };
}

/** In slices, because while this thread hashes, every connection stands still. */
async function sha256Of(body: Buffer): Promise<Buffer> {
  const hash = createHash('sha256');
  for (let start = 0; start < body.length; start += HASHED_AT_ONCE) {
    if (start > 0) await setImmediate();
    hash.update(body.subarray(start, start + HASHED_AT_ONCE));
  }
  return hash.digest();
}

/** A version, and the bucket that it is in. */
export interface Source extends Version {
  bucket: Bucket;
}

export function copyObject(bucket: Bucket, source: Source, key: string, options: WriteOptions): Promise<Version> {
  const { signal } = options;
  const input = {
    ...bucket.object(key),
    ...objectSettings(options),
    CopySource: copySource(source),
    MetadataDirective: 'REPLACE' as const,
    // Both are copied by default, which takes permissions of its own. Others add them, such as a malware scanner.
    TaggingDirective: 'REPLACE' as const,
    AnnotationDirective: 'EXCLUDE' as const,
  };
  return bucket.retry(
    `copy ${source.key} to`,
    key,
    async (client) => {
      const reply = await client.send(new CopyObjectCommand(input), { abortSignal: signal });
      const etag = reply.CopyObjectResult?.ETag;
      if (!etag) throw new S3Failure('InternalError', 'The reply does not confirm the copy');
      let versionId = reply.VersionId;
      if (!versionId && bucket.versioned) {
        // Ceph does not say which version a copy made.
        const current = await headObject(bucket, key);
        const isCopy = current?.size === source.size && current.etag?.replaceAll('"', '') === etag.replaceAll('"', '');
        if (!isCopy) throw new S3Failure('OperationAborted', 'The copy was overwritten at once');
        versionId = current.versionId;
      }
      return { key, versionId: bucket.versionWritten(versionId), size: source.size };
    },
    signal,
  );
}

export function copySource({ bucket, key, versionId }: Source): string {
  const asked = bucket.versionToAsk(versionId);
  return `${bucket.name}/${encodeKey(bucket.prefix + key)}${asked === undefined ? '' : `?versionId=${encode(asked)}`}`;
}

export function objectSettings({ contentType = DEFAULT_CONTENT_TYPE, metadata, storageClass }: WriteOptions): {
  ContentType: string;
  Metadata?: Record<string, string>;
  StorageClass?: StorageClass;
} {
  return { ContentType: contentType, Metadata: metadata, StorageClass: storageClass as StorageClass | undefined };
}
