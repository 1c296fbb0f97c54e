import { wasDeleted } from '../catalog/hidden.ts';
import { keys } from '../catalog/keys.ts';
import type { Report } from '../report/report.ts';
import { summarise } from '../report/summary.ts';
import { getJson } from '../store/json.ts';
import { messageOf, UsageError } from '../util/errors.ts';
import { formatDuration, printable } from '../util/text.ts';
import { type CommandSpec, EXIT_OF_RUN, type ExitCode } from './command.ts';
import type { Context } from './context.ts';
import { type Execution, executionText, exitCodeOf, progressOf } from './execution.ts';
import { latestExecution, type Pipeline, pipelineOf } from './pipeline.ts';
import { storeOf } from './services.ts';

interface State {
  execution?: Execution;
  progress?: string;
}

export const command: CommandSpec<{ recovery?: boolean }> = {
  settings: ['stackName', 'store'],
  configure: (status) => status.option('--recovery', 'Show the last restore or hand-out that ran with --on-aws.'),
  examples: ['gdrive-backup status', 'gdrive-backup status --store s3://acme-backup --json'],
  async run(context, { recovery }) {
    if (recovery) return showRecovery(context);
    const { store } = context.config;
    const report = store ? await getJson<Report>(storeOf(context), keys.latestReport) : undefined;
    if (store && !report && (await wasDeleted(storeOf(context), keys.latestReport))) {
      throw new Error(
        `Somebody has deleted ${keys.latestReport} from ${store}, and perhaps more. Old versions can still be restored. Run a backup now: it makes them current again, before they expire.`,
      );
    }
    // A directory cannot be the pipeline's store, so AWS is not asked.
    const { execution, progress } = !store || store.startsWith('s3://') ? await askPipeline(context, report) : {};
    const latest = execution && !(report && isNewer(report, execution)) ? exitCodeOf(execution) : undefined;
    const code = latest ?? (report && EXIT_OF_RUN[report.status]);
    if (code === undefined) {
      const where = store ? ` in ${store}. If there should have been, check --store` : '';
      throw new UsageError(`There has been no run yet${where}. Use gdrive-backup start, or backup.`);
    }

    context.result({ execution, report }, () => {
      const age = report && formatDuration(Math.max(0, context.clock.now() - Date.parse(report.finished)));
      return [
        execution && describe('Pipeline', execution, progress),
        report && `Latest report, ${age} ago\n${summarise(report)}`,
      ]
        .filter(Boolean)
        .join('\n\n');
    });
    return code;
  },
};

async function showRecovery(context: Context): Promise<ExitCode> {
  const { execution, progress } = await stateOf(await pipelineOf(context, { recovery: true }));
  if (!execution) throw new UsageError('Nothing has run with --on-aws yet.');
  context.result({ execution }, describe('Recovery', execution, progress));
  return exitCodeOf(execution);
}

function describe(machine: string, execution: Execution, progress?: string): string {
  return `${machine}${progress ? ` (${progress})` : ''}\n${executionText(execution)}`;
}

async function stateOf(pipeline: Pipeline): Promise<State> {
  const execution = await latestExecution(pipeline);
  if (execution?.status !== 'RUNNING') return { execution };
  return { execution, progress: await progressOf(pipeline.client, execution.arn).catch(() => undefined) };
}

/** A bucket that only the command line writes to has a report and no pipeline. */
async function askPipeline(context: Context, report?: Report): Promise<State> {
  try {
    return await stateOf(await pipelineOf(context));
  } catch (error) {
    if (!report) throw error;
    context.note(`Showing the store's report alone. ${printable(messageOf(error))}`);
    return {};
  }
}

function isNewer({ started }: Report, { stopped }: Execution): boolean {
  return stopped !== undefined && started > stopped;
}
