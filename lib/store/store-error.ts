export type StoreErrorKind =
  /** No such key or version. */
  | 'notFound'
  /** A write that asked for a free key found it taken, or being written. */
  | 'exists'
  /** The multipart upload was aborted or has expired, or its parts are not the ones named. */
  | 'uploadGone'
  /** The version is in an archive tier and must be thawed first. */
  | 'frozen'
  /** Credentials, permissions or the bucket itself are wrong. Every other call will fail too, unless refusal.ts says otherwise. */
  | 'denied'
  /** No space or quota left. */
  | 'full'
  /** Anything else, after retries. */
  | 'unavailable';

export class StoreError extends Error {
  override readonly name = 'StoreError';
  readonly kind: StoreErrorKind;

  constructor(kind: StoreErrorKind, message: string, options?: ErrorOptions) {
    super(message, options);
    this.kind = kind;
  }
}

export function isStoreError(error: unknown, ...kinds: StoreErrorKind[]): error is StoreError {
  return error instanceof StoreError && (kinds.length === 0 || kinds.includes(error.kind));
}
