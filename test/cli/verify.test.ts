import { statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { keys } from '../../lib/catalog/keys.ts';
import { backedUpCompany } from '../support/company.ts';

const NOTES = 'My Drive/Projects/notes.txt';

test('finds a flipped byte, a missing version and a damaged manifest, and names each', async () => {
  const { run, s3, items, ann, bob, finance, backup } = await backedUpCompany('s3');
  expect(await run(['verify', '--read-data'])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/read 5 files.*\nNo damage/),
  });
  const flipped = (await items(ann))[NOTES];
  const lost = (await items(finance))['budget.csv'];
  s3.flipByte('backup', flipped.key, flipped.versionId);
  s3.bucket('backup').destroy(lost);
  s3.flipByte('backup', keys.manifest(bob.id), undefined, 200);

  s3.clearLog();
  expect((await run(['verify', '--json'])).json.damage.map(({ kind }) => kind)).toEqual(['missing', 'manifest']);
  expect(s3.requests.filter(({ key }) => key.startsWith('users/'))).toEqual([]);
  const { code, stdout } = await run(['verify', '--read-data']);
  expect(code).toBe(1);
  expect(stdout).toMatch(/Damaged: ann@example.com, \w+, My Drive\/Projects\/notes.txt: .*wrong SHA-256/);
  expect(stdout).toMatch(/Damaged: Finance, \w+, budget.csv: .*missing/);
  expect(stdout).toMatch(/Damaged: bob@example.com.*manifest.jsonl.gz is damaged/);
  await backup({ rescan: true, verifyDays: 1 });
  expect((await run(['verify', '--read-data', '--json'])).json).toMatchObject({ damage: [], read: 5 });
});

test('names a rotted and a deleted file in a directory, which the suggested backup mends', async () => {
  const { run, store, items, ann } = await backedUpCompany();
  const { key } = (await items(ann))[NOTES];
  const path = join(store.url, key);
  const { mtime } = statSync(path);
  writeFileSync(path, 'first nOtes');
  utimesSync(path, mtime, mtime);
  expect((await run(['verify', '--read-data', '--json'])).json.damage).toMatchObject([{ key, kind: 'wrongContent' }]);
  await store.remove([`users/${ann.email}/My Drive/Projects/Plan.docx`]);
  const { stdout } = await run(['verify']);
  expect(stdout).toMatch(/Warning: .*Plan.docx: It has been replaced or deleted/);
  await run(/gdrive-backup (.*) <drive>/.exec(stdout)[1].split(' ').concat(ann.email));
  expect((await run(['verify', '--read-data', '--json'])).json).toMatchObject({ status: 'sound', warnings: [] });
});

test('finds damage in history when asked to look there', async () => {
  const { run, s3, items, ann, workspace, notes, backup, first } = await backedUpCompany('s3');
  const old = (await items(ann))[NOTES];
  workspace.edit(notes, 'second notes');
  await backup();
  s3.bucket('backup').destroy(old);
  expect((await run(['verify'])).code).toBe(0);
  for (const where of [['--all-snapshots'], ['--at', first]]) {
    expect((await run(['verify', '--json', ...where])).json.damage).toMatchObject([{ snapshot: first, path: NOTES }]);
  }
  expect((await run(['verify', '--at', '1999-01-01'])).code).toBe(2);
});

test('names a deleted manifest and a damaged index', async () => {
  const { run, store, ann } = await backedUpCompany();
  await store.remove([keys.manifest(ann.id)]);
  expect((await run(['verify', '--json'])).json.damage).toMatchObject([{ drive: ann.email, kind: 'manifest' }]);
  await store.put(keys.drives, Buffer.from('{'));
  expect((await run(['verify', '--json'])).json).toMatchObject({
    objects: 5,
    damage: [{ kind: 'index' }, { kind: 'manifest' }],
  });
});

test('the slices together read each file once', async () => {
  const { run, s3 } = await backedUpCompany('s3');
  s3.clearLog();
  for (const slice of ['1/3', '2/3', '3/3']) await run(['verify', '--slice', slice]);
  const read = s3.requests.filter(({ key }) => /^(users|shared-drives)\//.test(key)).map(({ key }) => key);
  expect([read.length, new Set(read).size]).toEqual([5, 5]);
  for (const slice of ['0/3', '4/3', '50%', '']) expect((await run(['verify', '--slice', slice])).code).toBe(2);
});

test('--against-drive names what Drive has and the backup lacks, and writes nothing', async () => {
  const { run, s3, workspace, ann, notes, plan, odd, finance, clock, backup } = await backedUpCompany('s3');
  expect(await run(['verify', '--against-drive'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('has them all'),
  });
  clock.advance({ hours: 1 });
  workspace.edit(notes, 'other notes', { keepModifiedTime: true });
  workspace.edit(plan, 'other plan');
  workspace.trash(odd);
  workspace.addFile(finance, 'new.txt');
  workspace.addUser('cat');
  s3.clearLog();
  const { code, stdout } = await run(['verify', '--against-drive']);
  expect([code, ...stdout.split('\n').slice(2, -2)]).toEqual([
    3,
    'Not in the backup: Finance, new.txt (since the snapshot)',
    'Changed in Drive: ann@example.com, My Drive/Projects/Plan.docx (since the snapshot)',
    `Changed in Drive: ann@example.com, ${NOTES}`,
    'Not compared: cat@example.com: It has no snapshot.',
  ]);
  expect(Object.keys(s3.counts).filter((operation) => !/^(Get|Head|List)/.test(operation))).toEqual([]);
  const one = await run(['verify', '--against-drive', '--drive', ann.email, '--json']);
  expect(one.json).toMatchObject({ status: 'behind', againstDrive: [{ drive: ann.email, deleted: 1, moved: 0 }] });
  await backup();
  expect((await run(['verify', '--against-drive'])).code).toBe(0);
});

test("checks the colleagues' files that a drive lists, and each once when it checks every drive", async () => {
  const { run, s3, items, bob } = await backedUpCompany('s3');
  const bobs = (await items(bob))['My Drive/from bob.txt'];
  const verify = async (...flags) => (await run(['verify', '--json', ...flags])).json;
  const anns = { drive: 'ann@example.com', path: expect.stringContaining('from bob.txt'), key: bobs.key };

  s3.flipByte('backup', bobs.key, bobs.versionId);
  expect((await verify('--drive', 'ann@example.com', '--read-data')).damage).toMatchObject([
    { ...anns, kind: 'wrongContent' },
  ]);
  expect((await verify('--read-data')).damage).toMatchObject([{ drive: 'bob@example.com' }]);

  s3.bucket('backup').destroy(bobs);
  expect(await verify('--drive', 'ann@example.com')).toMatchObject({
    status: 'damaged',
    damage: [{ ...anns, kind: 'missing' }],
  });
});
