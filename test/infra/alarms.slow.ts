import { keys } from '../../lib/catalog/keys.ts';
import { getJson, putJson } from '../../lib/store/json.ts';
import { DAY } from '../../lib/util/clock.ts';
import { usePipelines } from '../support/pipeline/fixture.ts';

const deploy = usePipelines();

async function sent(pipeline, name: string, count: number) {
  const values = () => pipeline.lambda.logs.flatMap((line) => JSON.parse(line)[name] ?? []);
  // A function's output can arrive after its result.
  while (values().length < count) await new Promise((resolve) => setImmediate(resolve));
  return values();
}

test('the wait for quota is counted in days since it began, however rare the runs are', async () => {
  const { pipeline, google, workspace } = await deploy();
  workspace.addFile(workspace.addUser('ann'), 'a.txt');
  google.switches.dailyBytes = 0;
  await pipeline.start().ended;
  const standing = await getJson(pipeline.store, keys.pipelineStanding);
  await putJson(pipeline.store, keys.pipelineStanding, { waitingSince: standing.waitingSince - 8 * DAY });
  await pipeline.start().ended;
  google.switches.dailyBytes = 1e12;
  await pipeline.start().ended;
  expect(await sent(pipeline, 'DaysWaitingForQuota', 3)).toEqual([0, 8, 0]);
});

test('a run of one drive is no sign that the backup works', async () => {
  const { pipeline, google } = await deploy();
  expect((await pipeline.start({ include: [google.admin] }).ended).status).toBe('SUCCEEDED');
  expect(await sent(pipeline, 'RunsComplete', 1)).toEqual([0]);
  expect(await getJson(pipeline.store, keys.pipelineStanding)).toEqual({});
  await pipeline.start().ended;
  expect(await sent(pipeline, 'RunsComplete', 2)).toEqual([0, 1]);
  expect(await getJson(pipeline.store, keys.pipelineStanding)).toEqual({ lastSuccess: expect.any(String) });
});
