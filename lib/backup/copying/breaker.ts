import { type GoogleError, isGoogleError } from '../../google/google-error.ts';
import type { Session } from '../../google/session.ts';
import { haltForQuota, proveCredentials } from '../halts.ts';
import type { Task } from '../planning/task.ts';
import type { RunContext } from '../run-context.ts';
import type { Result } from './progress.ts';

/** One popular file can be over its own download quota, which must not hold up the whole drive every night. */
const REFUSALS_IN_A_ROW = 3;

/** Stops a batch from asking Google once the answer is known to be no. */
export class Breaker {
  /** How every further fetch ends. */
  tripped: Result | undefined;
  readonly #context: RunContext;
  readonly #driveId: string;
  #refusals = 0;
  #hasFetched: boolean;
  #isShutOut: Promise<boolean> | undefined;

  constructor(context: RunContext, driveId: string, quotaUsedUp: boolean, hasFetched: boolean) {
    this.#hasFetched = hasFetched;
    this.#context = context;
    this.#driveId = driveId;
    if (quotaUsedUp) this.tripped = { state: 'deferred', reason: 'quota' };
  }

  succeeded(): void {
    this.#refusals = 0;
    this.#hasFetched = true;
  }

  async outOfQuota(task: Task, error: GoogleError): Promise<Result> {
    // Nobody here can lift that limit, and it may never pass.
    if (task.foreign && error.reason === 'downloadQuotaExceeded')
      return { state: 'skipped', reason: 'ownerQuota', detail: error.message };
    const result: Result = { state: 'deferred', reason: 'quota', detail: error.message };
    const certain = error.kind === 'dailyLimit' && error.reason !== 'downloadQuotaExceeded';
    if (!this.tripped && (certain || (!task.foreign && !task.refusedBefore && ++this.#refusals >= REFUSALS_IN_A_ROW))) {
      this.tripped = result;
      await haltForQuota(this.#context, this.#driveId, error, this.#hasFetched);
    }
    return certain ? result : { ...result, refused: true };
  }

  /**
   * For an answer that blames the user or the credentials, which Google also gives for single files. It trips only if
   * nothing works as this reader, and throws if nothing works as anyone.
   */
  async blamed(reader: Session, result: Result): Promise<Result> {
    this.#isShutOut ??= this.#checkReader(reader);
    if (await this.#isShutOut) this.tripped ??= result;
    return result;
  }

  async #checkReader(reader: Session): Promise<boolean> {
    await proveCredentials(this.#context).catch((error: unknown) => {
      // Waiting for this check could go on for ever, and the result is reported either way.
      if (!isGoogleError(error, 'throttled')) throw error;
    });
    try {
      // The proof has dropped every token, so this signs in afresh.
      await reader.about();
      return false;
    } catch (error) {
      if (!isGoogleError(error)) throw error;
      return true;
    }
  }
}
