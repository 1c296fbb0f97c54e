import { readLastRun } from '../catalog/last-run.ts';
import type { Holder } from '../catalog/lock.ts';
import type { RunSettings } from '../config/settings.ts';
import { getWork } from '../store/json.ts';
import type { Services } from './contract.ts';
import { LIMITS, type Limits } from './limits.ts';
import { workKeys } from './work.ts';

/** What Begin leaves for every other step. */
export interface RunRecord {
  run: string;
  started: string;
  settings: RunSettings;
  holder: Holder;
  /** How many drives it backs up. */
  drives: number;
  redriveOf?: string;
  dryRun?: true;
  inRounds?: true;
  narrowed?: boolean;
  /** Why Google did not list the domain. The run has no drives then: it only keeps the store, and fails. */
  lockedOut?: string;
}

export interface RunContext<S = Services> extends RunRecord {
  services: S;
  limits: Limits;
  /** Await this before writing to the store. It throws OvertakenError once a newer run has begun. */
  fence(): Promise<void>;
}

export class OvertakenError extends Error {
  override readonly name = 'OvertakenError';
}

/** A worker outlives a stopped execution, so the fence is read again while it writes, though not for every file. */
const FENCE_TRUSTED = 5000;

export async function openRun<S extends Pick<Services, 'store' | 'work' | 'clock' | 'limits'>>(
  run: string,
  services: S,
): Promise<RunContext<S>> {
  const { store, work, clock } = services;
  const record = await getWork<RunRecord>(work, workKeys.run(run));
  let reading: { time: number; last: Promise<string | undefined> } | undefined;
  const fence = async (): Promise<void> => {
    if (record.dryRun) return;
    if (!reading || clock.now() - reading.time > FENCE_TRUSTED)
      reading = { time: clock.now(), last: readLastRun(store) };
    const last = await reading.last.catch((error: unknown) => {
      reading = undefined;
      throw error;
    });
    if (last !== run) throw new OvertakenError(`Run ${run} was overtaken by run ${last}, and writes nothing more.`);
  };
  return { ...record, services, limits: { ...LIMITS, ...services.limits }, fence };
}

/** Runs a step, giving `instead` if its run has been overtaken before or during it. */
export async function unlessOvertaken<T>(
  context: Pick<RunContext, 'fence'>,
  instead: T,
  step: () => Promise<T>,
): Promise<T> {
  try {
    await context.fence();
    return await step();
  } catch (error) {
    if (error instanceof OvertakenError) return instead;
    throw error;
  }
}
