import { deflateSync, inflateSync } from 'node:zlib';
import { FOLDER, type Item, SHORTCUT } from '../../catalog/item.ts';
import { isEncrypted } from '../../google/export-formats.ts';
import { keeperOf, type OriginRules, originOf } from './origin.ts';
import type { Upkeep } from './upkeep.ts';

/** The lines of the last manifest that the next one repeats to the letter. Nothing is decided or settled for them. */
export interface Untouched extends Record<Rest | 'bytes', number> {
  /** Their ItemsDigest. */
  digest: string;
  /** Which they are. See `flagsOf`. */
  flags: string;
}

/** The total that such a line counts in. */
export type Rest = 'folders' | 'unchanged' | 'elsewhere';

export interface RestRules extends OriginRules, Pick<Upkeep, 'isDueForCheck' | 'relock'> {
  folder: string;
}

/**
 * Defined only if, given the same item and path again, `decide` would give the same line and no task, and the report
 * would have nothing to say of it. Leaving a line undefined costs only time.
 */
export function restOf(item: Item, rules: RestRules): Rest | undefined {
  if (item.reason || item.recheckAfter || item.permissionsHidden) return undefined;
  if (item.mimeType === FOLDER) return 'folders';
  const keeper = keeperOf(item, rules);
  if (keeper || item.status) return item.status === 'elsewhere' && item.storedIn === keeper ? 'elsewhere' : undefined;
  // A shortcut's text names its target's path, which is not known yet.
  if (item.mimeType === SHORTCUT || isEncrypted(item.mimeType)) return undefined;
  if (rules.relock || rules.isDueForCheck(item.id) || item.key !== `${rules.folder}/${item.path}`) return undefined;
  const { origin, fingerprint } = originOf(item, rules);
  return origin.kind !== 'none' && fingerprint === item.fingerprint ? 'unchanged' : undefined;
}

export function packFlags(flags: Uint8Array): string {
  return deflateSync(flags).toString('base64');
}

/** For each item of the last manifest in turn, 1 if it is untouched and 0 if not. */
export function flagsOf({ flags }: Untouched): Uint8Array {
  return inflateSync(Buffer.from(flags, 'base64'));
}
