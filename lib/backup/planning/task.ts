import type { Content, DriveItem, Item } from '../../catalog/item.ts';
import type { Reason } from '../../catalog/reasons.ts';
import type { Extension } from '../../google/export-formats.ts';
import type { Alert, ItemState } from '../../report/report.ts';
import type { Version } from '../../store/store.ts';
import type { DownloadProgress } from '../copying/progress.ts';
import type { Untouched } from './untouched.ts';
import type { Upkeep } from './upkeep.ts';

/** What tells one state of an ordinary file's bytes from another. */
export type FileFacts = Pick<DriveItem, 'driveSize' | 'md5Checksum' | 'sha256Checksum' | 'version' | 'modifiedTime'>;

type Origin =
  | { kind: 'download' }
  | { kind: 'export'; extension: Extension }
  | { kind: 'text'; text: string }
  /** The content cannot be had. The task only keeps an earlier copy in place. */
  | { kind: 'none'; reason: Reason };

/** Everything that a worker needs in order to leave one file's best content current at its key. */
export interface Task extends Pick<DriveItem, 'id' | 'resourceKey' | 'foreign'> {
  key: string;
  origin: Origin;
  facts: FileFacts;
  fingerprint: string;
  contentType: string;
  /** The last snapshot's copy. `fresh`: Drive still has these bytes. `inPlace`: it is current at this task's key. */
  kept?: Content & { fresh: boolean; inPlace: boolean };
  /** The key holds something that no manifest names, perhaps this file from an interrupted run. */
  adopt?: true;
  /** The last snapshot's copy has the wrong size in the store, and is not kept. */
  damaged?: true;
  /** Re-read the kept copy. */
  check?: true;
  /** Renew the kept copy's Object Lock. */
  relock?: true;
  /** The last run was refused this very file for quota, so another refusal says nothing about the drive. */
  refusedBefore?: true;
  /** An earlier run's unfinished upload. */
  resume?: DownloadProgress;
}

/** What Plan leaves for Copy and Seal, beside the batches and the lines. */
export interface DrivePlan {
  batches: number;
  reader: string;
  sharedDriveId?: string;
  inactive?: true;
  /** Parts of the catalog whose Object Lock the first batch renews. */
  relock: Version[];
  /** Files of the last snapshot that are gone. */
  deleted: number;
  /** How many keys workKeys.strays holds. */
  strays: number;
  /** After a change feed, the items that have no line in the plan. */
  untouched?: Untouched;
  upkeep: Upkeep['done'];
  alerts: Alert[];
}

/** A manifest line as far as Plan can settle it. */
export interface PlanLine {
  /** With a task, this holds the last snapshot's content, which stands if the task leaves no receipt. */
  item: Item;
  /** How the item ends, or is expected to. A folder has none. */
  state?: ItemState;
  task?: {
    /** The key holds a version now. */
    occupied: boolean;
    /** The bytes that the task is expected to fetch. */
    bytes: number;
    /** The kept copy is up to date. */
    fresh: boolean;
  };
}

export function factsOf({ driveSize, md5Checksum, sha256Checksum, version, modifiedTime }: FileFacts): FileFacts {
  return { driveSize, md5Checksum, sha256Checksum, version, modifiedTime };
}

/** Times say nothing here: a client can set them, and content can change while they stay. */
export function fingerprintOf({ sha256Checksum, md5Checksum, version, driveSize }: FileFacts): string {
  if (sha256Checksum) return `sha256:${sha256Checksum}`;
  return md5Checksum ? `md5:${md5Checksum}:${driveSize}` : `version:${version}:${driveSize}`;
}

/**
 * For bytes that lack Drive's checksum. That checksum may only have lagged, and come true again when the edit is undone,
 * so such a copy stands only while the time stays too.
 */
export function doubtedFingerprintOf(facts: FileFacts): string {
  return `${fingerprintOf(facts)}:${facts.modifiedTime}`;
}
