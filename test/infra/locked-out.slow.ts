import { keys } from '../../lib/catalog/keys.ts';
import { getJson } from '../../lib/store/json.ts';
import { keysOf } from '../store/helpers.ts';
import { usePipelines } from '../support/pipeline/fixture.ts';

const deploy = usePipelines();

test('a run that cannot sign in mends the store and fails, and its redrive backs up every drive', async () => {
  const { pipeline, google, workspace, latestReport } = await deploy();
  const { store, aws } = pipeline;
  const ann = workspace.addUser('ann');
  workspace.addFile(ann, 'a.txt');
  await pipeline.start().ended;
  await store.remove(await keysOf(store, 'users/'));
  const [[name, key]] = aws.secrets;
  aws.secrets.clear();

  const execution = await pipeline.start().ended;

  expect(execution.error).toBe('BackupFailed');
  expect(await keysOf(store, 'users/')).toHaveLength(1);
  expect(aws.published.map(({ message }) => message)).toEqual([
    expect.stringContaining(`aws secretsmanager create-secret --name ${name}`),
  ]);
  aws.secrets.set(name, key);
  google.switches.serviceAccount = 'key-revoked';
  expect((await execution.redrive()).error).toBe('BackupFailed');

  google.switches.serviceAccount = 'active';
  workspace.addFile(ann, 'b.txt');
  expect((await execution.redrive()).status).toBe('SUCCEEDED');
  expect(await latestReport()).toMatchObject({ driveTotals: { complete: 2 }, totals: { copied: 1 } });
}, 600_000);

test('runs that the input has narrowed never stand in for a success, and a deployed filter narrows none', async () => {
  const { pipeline, workspace, google, latestReport } = await deploy(({ admin }) => ({ include: [admin, 'Team'] }));
  workspace.addSharedDrive('Team', { [google.admin]: 'organizer' });
  await pipeline.start({ exclude: ['Team'] }).ended;
  await pipeline.store.remove([keys.pipelineStanding]);
  await pipeline.start({ include: ['Team'] }).ended;
  expect(await getJson(pipeline.store, keys.pipelineStanding)).toEqual({});

  await pipeline.start().ended;

  const { run, recentRuns } = await latestReport();
  expect(recentRuns.map(({ narrowed }) => narrowed)).toEqual([true, true, undefined]);
  expect(await getJson(pipeline.store, keys.pipelineStanding)).toEqual({ lastSuccess: run });
}, 600_000);
