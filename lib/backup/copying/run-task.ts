import { isWriteRefused } from '../../store/refusal.ts';
import { isStoreError } from '../../store/store-error.ts';
import { isoTime } from '../../util/clock.ts';
import type { Kept, Task } from '../planning/task.ts';
import { type Attempt, fetchContent } from './fetch.ts';
import type { Checking, Fetching, Keeping, Progress, Result } from './progress.ts';
import { adopt, check, putInPlace } from './stored.ts';
import { type Worker, writeOptions } from './worker.ts';

/** Where a task begins, or continues from `saved`. An invocation that died may have finished it in any phase. */
export function startOf(task: Task, saved?: Progress): Progress {
  const progress = saved ?? (task.kept?.check ? { phase: 'checking' } : mainPhaseOf(task));
  const mayAdopt = task.adopt && progress.phase !== 'adopting' && progress.phase !== 'fallingBack';
  return mayAdopt ? { phase: 'adopting', otherwise: progress } : progress;
}

function mainPhaseOf({ action, resume }: Task): Keeping | Fetching {
  return action === 'keep' ? { phase: 'keeping' } : { phase: 'fetching', download: resume };
}

/**
 * Leaves the best content that can be had current at the task's key, by the cheapest way. It throws only what calls
 * for another turn, or ends the run. The phase last given to `enter` then says where to continue.
 */
export async function runTask(
  worker: Worker,
  task: Task,
  start: Progress,
  attempt: Attempt,
  enter: (progress: Progress) => void,
): Promise<Result> {
  let now: Progress | Result = start;
  for (let restarted = false; 'phase' in now; ) {
    const { phase } = now;
    enter(now);
    try {
      now = await step(worker, task, now, attempt);
    } catch (error) {
      if (!isStoreError(error, 'unavailable', 'uploadGone', 'denied')) throw error;
      // The other phases read a stored copy, and a store can forbid that for one, as a malware scanner makes it do.
      if (error.kind === 'denied' && phase === 'fetching' && !(await isOwnRefusal(worker, task, error))) throw error;
      if (restarted || error.kind !== 'uploadGone')
        return { state: 'failed', reason: 'storeFailed', detail: error.message, unsettled: true };
      restarted = true;
      if ('move' in now) now = { ...now, move: undefined };
    }
  }
  return now;
}

/** If no file at all can be stored, each further download would waste Google's quota. */
function isOwnRefusal(worker: Worker, task: Task, error: unknown): Promise<boolean> {
  const otherKey = `${task.key.split('/')[0]}/probe`;
  return isWriteRefused(worker.services.store, error, otherKey, writeOptions(worker, task, task));
}

/** Does one phase, which notes its own checkpoints in `now`. Gives the next phase, or how the task ended. */
async function step(worker: Worker, task: Task, now: Progress, attempt: Attempt): Promise<Progress | Result> {
  const useTwin = 'useTwin' in now ? now.useTwin : undefined;
  const kept = useTwin ? twinOf(task) : task.kept;
  switch (now.phase) {
    case 'adopting':
      return (await adopt(worker, task, now)) ?? now.otherwise;
    case 'checking':
      return checkCopy(worker, task, now);
    case 'keeping': {
      const content = kept && (await putInPlace(worker, task, kept, now));
      if (!content) return withoutCopy(task, 'missing');
      const isMove = kept.borrowed || kept.key !== task.key;
      return { state: kept.inPlace ? 'unchanged' : isMove ? 'moved' : 'copied', content };
    }
    case 'fetching': {
      const outcome = { ...(await fetchContent(worker, task, now, attempt)), download: now.download };
      if (!outcome.content && kept && !now.damaged && !now.gone) return { phase: 'fallingBack', outcome, useTwin };
      if (outcome.content && (outcome.facts || task.origin.kind === 'export'))
        outcome.content = { ...outcome.content, seenAt: isoTime(worker.services.clock.now()) };
      return { ...outcome, damaged: task.action === 'fetch' ? task.damaged : now.damaged };
    }
    case 'fallingBack': {
      const content = kept && (await putInPlace(worker, task, kept, now));
      return { ...now.outcome, content, damaged: (!content && !kept?.borrowed) || undefined };
    }
  }
}

async function checkCopy(worker: Worker, task: Task, now: Checking): Promise<Progress> {
  const twin = !now.notTwin && twinOf(task);
  if (twin && (await check(worker, twin, now)) === 'intact') return { ...mainPhaseOf(task), useTwin: true };
  now.notTwin = true;
  const found = task.kept ? await check(worker, task.kept, now) : 'missing';
  // A frozen copy is in an archive tier by somebody's own rule. S3 checks it there, and we cannot.
  return found === 'intact' || found === 'frozen' ? mainPhaseOf(task) : withoutCopy(task, found);
}

function twinOf({ kept, key }: Task): Kept | undefined {
  return kept?.twin === undefined ? undefined : { ...kept, versionId: kept.twin, inPlace: kept.key === key };
}

function withoutCopy({ kept, resume }: Task, found: 'damaged' | 'missing'): Fetching {
  const why = kept?.borrowed && found === 'missing' ? 'gone' : 'damaged';
  return { phase: 'fetching', [why]: true, download: resume };
}
