import type { DriveItem } from '../catalog/item.ts';
import { noteReceived } from '../util/spent-buffers.ts';
import { resourceKeyHeader } from './files.ts';
import { GoogleError, isGoogleError } from './google-error.ts';
import type { HttpReply } from './http.ts';
import { backOff, TRIES } from './retry.ts';
import { type Session, type SessionRequest, UNITS } from './session.ts';

export const FILES_URL = 'https://www.googleapis.com/drive/v3/files';

/** Drive's bytes are not the ones that it described. */
export class ContentMismatchError extends Error {
  override readonly name = 'ContentMismatchError';
}

/** Follows redirects by hand, so that each hop is checked against the hosts that may see the token. */
export async function openContent(session: Session, request: SessionRequest): Promise<HttpReply> {
  let { url, units } = request;
  for (let hop = 0; hop < 8; hop++) {
    const reply = await session.send({ ...request, url, units });
    if (reply.status === 200 || reply.status === 206) return reply;
    reply.discard();
    const location = reply.header('location');
    if (!location || !URL.canParse(location, url)) {
      throw new GoogleError('refused', `Google answered ${reply.status} in place of the content`, {
        status: reply.status,
      });
    }
    url = new URL(location, url).href;
    units = 0;
  }
  throw new GoogleError('refused', 'Google kept redirecting the request for the content');
}

/** Without a length or chunks, a cut connection looks like the end of the body. */
export function isFramed(reply: HttpReply): boolean {
  return reply.header('content-length') !== undefined || reply.header('transfer-encoding') !== undefined;
}

/** An ordinary file's bytes. A cut or stalled body is resumed where it stopped; the caller checks the whole. */
export class Download {
  /** Google gave the file only after we acknowledged its malware warning. */
  flagged = false;
  /** The bytes come from more than one reply, and so perhaps from more than one revision. */
  joined = false;
  readonly #session: Session;
  readonly #file: Pick<DriveItem, 'id' | 'resourceKey' | 'driveSize'>;

  constructor(session: Session, file: Pick<DriveItem, 'id' | 'resourceKey' | 'driveSize'>) {
    this.#session = session;
    this.#file = file;
  }

  async *from(start: number): AsyncGenerator<Buffer> {
    const size = this.#file.driveSize;
    let offset = start;
    for (let failures = 1; offset === 0 || offset !== size; failures++) {
      const reply = await this.#open(offset);
      this.joined ||= offset > 0;
      try {
        // A server may ignore the range and send everything.
        let skip = reply.status === 200 ? offset : 0;
        for await (const chunk of reply.chunks()) {
          noteReceived(chunk);
          const fresh = chunk.subarray(Math.min(skip, chunk.length));
          skip -= chunk.length - fresh.length;
          if (fresh.length === 0) continue;
          offset += fresh.length;
          if (size !== undefined && offset > size) throw new ContentMismatchError(`Drive sent more than ${size} bytes`);
          failures = 1;
          yield fresh;
        }
        if (offset === size || (size === undefined && isFramed(reply))) return;
        if (reply.status === 200 && isFramed(reply))
          throw new ContentMismatchError(`Drive sent ${offset} bytes of ${size}`);
        throw new GoogleError('transient', `The download ended after ${offset} bytes`);
      } catch (error) {
        if (!isGoogleError(error, 'transient') || failures >= TRIES) throw error;
        await backOff(this.#session.retry, failures);
      }
    }
  }

  async #open(offset: number): Promise<HttpReply> {
    const { id, driveSize } = this.#file;
    let reply: HttpReply;
    try {
      reply = await openContent(this.#session, {
        url: `${FILES_URL}/${encodeURIComponent(id)}?alt=media&supportsAllDrives=true${this.flagged ? '&acknowledgeAbuse=true' : ''}`,
        // Any range on an empty file is refused.
        headers: { ...resourceKeyHeader(this.#file), ...(offset > 0 && { range: `bytes=${offset}-` }) },
        units: UNITS.content,
      });
    } catch (error) {
      if (!isGoogleError(error, 'refused')) throw error;
      if (error.status === 416) throw new ContentMismatchError('The file shrank while it was read');
      // The flag makes a clean file fail, so it is sent only after this refusal.
      if (error.reason !== 'cannotDownloadAbusiveFile' || this.flagged) throw error;
      this.flagged = true;
      return this.#open(offset);
    }
    const range = /^bytes (\d+)-\d+\/(\d+|\*)$/.exec(reply.header('content-range') ?? '');
    const length = reply.header('content-encoding') === 'gzip' ? undefined : reply.header('content-length');
    const total = Number(reply.status === 206 ? range?.[2] : length);
    const misplaced = reply.status === 206 && Number(range?.[1]) !== offset;
    if (!misplaced && (driveSize === undefined || Number.isNaN(total) || total === driveSize)) return reply;
    reply.discard();
    throw new ContentMismatchError(
      misplaced ? 'Drive sent the wrong range' : `Drive offered ${total} bytes, not ${driveSize}`,
    );
  }
}
