import { noise } from '../store/helpers.ts';
import { useWorlds } from '../support/world.ts';
import { ALWAYS, addFiles, expectStored, ONE_AT_A_TIME, problemsIn, SIZE, SMALL_PARTS } from './helpers.ts';

const start = useWorlds();

const DENIED = { status: 403, code: 'AccessDenied' };

test.each([
  { status: 401, reason: 'authError' },
  { status: 403, reason: 'domainPolicy' },
  { status: 403, reason: 'accessNotConfigured' },
])('a file for which Google answers %j fails alone', async (answer) => {
  const world = await start();
  const files = addFiles(world, world.ann, 5);
  let refused: string;
  world.faults.add(
    ({ kind, fileId }) => {
      if (kind !== 'files.media') return false;
      refused ??= fileId;
      return fileId === refused;
    },
    { ...answer, times: ALWAYS },
  );

  const report = await world.backup(ONE_AT_A_TIME);

  expect(report).toMatchObject({ status: 'partial', totals: { copied: 4, failed: 1 } });
  await expectStored(
    world,
    world.ann,
    files.filter(({ id }) => id !== refused),
  );
});

test.each([
  ['checked', 'old.exe', { verifyDays: 1 }],
  ['moved', 'new.exe', {}],
])('a stored copy that may not be read fails alone when it is %s', async (_, name, settings) => {
  const world = await start({ store: 's3' });
  const file = world.workspace.addFile(world.ann, 'old.exe', 'content');
  const bob = world.workspace.addUser('bob');
  await world.backup(settings);
  world.clock.advance({ days: 2 });
  if (name !== file.name) world.workspace.rename(file, name);
  const [anns, bobs] = [addFiles(world, world.ann, 1), addFiles(world, bob, 1)];
  const end = world.s3.fail(({ key }) => key.endsWith('.exe'), DENIED, ALWAYS);

  const report = await world.backup({ ...settings, ...ONE_AT_A_TIME });

  expect([report.error, problemsIn(report)]).toEqual([undefined, [`failed storeFailed My Drive/${name}`]]);
  await expectStored(world, world.ann, anns);
  await expectStored(world, bob, bobs);
  end();
  expect(String(await world.read(world.ann, `My Drive/${name}`))).toBe('content');
  expect((await world.backup(settings)).status).toBe('complete');
});

test('an upload that may not be aborted does not cost the file that takes its place', async () => {
  const world = await start(SMALL_PARTS);
  const file = world.workspace.addFile(world.ann, 'file.bin', noise(SIZE));
  world.s3.fail('AbortMultipartUpload', DENIED, ALWAYS);
  world.faults.add({ kind: 'files.media' }, { before: () => world.workspace.edit(file, noise(SIZE, 1)) });

  expect(await world.backup()).toMatchObject({ status: 'complete', problems: [] });
  await expectStored(world, world.ann, [file]);
});

test.each(['insufficientFilePermissions', 'domainPolicy'])(
  "many files that an outsider takes away with %s do not cost the user's own",
  async (reason) => {
    const world = await start();
    const { workspace, ann } = world;
    const folder = workspace.addFolder(workspace.outsider('olga@other.org'), 'Project');
    workspace.share(folder, 'ann');
    const ids = addFiles(world, folder, 101).map(({ id }) => id);
    await world.backup();
    workspace.delete(folder);
    world.faults.add(({ kind, fileId }) => kind === 'files.get' && ids.includes(fileId), {
      status: 403,
      reason,
      times: ALWAYS,
    });
    const own = workspace.addFile(ann, 'own.txt');

    expect(problemsIn(await world.backup({ rescan: true }))).toContain('failed incompleteListing ann@example.com');
    await expectStored(world, ann, [own]);
  },
);
