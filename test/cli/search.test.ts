import { hash } from 'node:crypto';
import { find } from '../../lib/history/find.ts';
import { ageingCompany } from '../support/ageing.ts';
import { ann, bob, line, madeStore } from '../support/made-store.ts';

const legal = { id: '0ALegal', kind: 'shared', name: 'Legal', folder: 'shared-drives/Legal' };

/** On 1, 2 and 3 March: a lease is edited, then renamed and moved to Legal. Two other files are deleted. */
async function threeDays() {
  const made = await madeStore({ drives: [ann, bob, legal] });
  const { file, snapshot, wait } = made;
  const own = { owner: ann.name };
  const steady = [
    await file(ann, 'My Drive/Straße ÆØ.txt', 'a', own),
    await file(ann, 'My Drive/予算 2026.xlsx', 'b', own),
    await file(ann, 'My Drive/say "hi".txt', 'c', own),
    await file(ann, 'Trash/old lease.txt', 'd', { ...own, trashed: true }),
  ];
  const lease = (drive, path, text, day, by) =>
    file(drive, path, text, { id: 'lease', modifiedTime: `2026-03-0${day}T01:00:00.000Z`, modifiedBy: by });
  const path = 'My Drive/Zürich lease.pdf';
  const photo = await file(bob, 'My Drive/photo.JPG', 'e', { owner: bob.name });
  await snapshot(ann, [
    ...steady,
    await lease(ann, path, 'one', 1, ann.name),
    await file(ann, 'My Drive/n.txt', 'f', own),
  ]);
  await snapshot(bob, [photo, line('Shared with me/Zürich lease.pdf', { id: 'lease', status: 'elsewhere' })]);
  wait(1);
  await snapshot(ann, [...steady, await lease(ann, path, 'two', 2, bob.name)]);
  wait(1);
  await snapshot(ann, steady);
  await snapshot(bob, []);
  await snapshot(legal, [await lease(legal, 'Signed.pdf', 'two', 2, bob.name)]);
  return made;
}

let made: Awaited<ReturnType<typeof threeDays>>;
beforeAll(async () => {
  made = await threeDays();
});

describe('find', () => {
  test.each([
    [['LEASE', 'zurich'], ['earlier Zürich lease.pdf']],
    [['lease zu\u0308rich'], ['earlier Zürich lease.pdf']],
    [['strasse', 'aeo'], ['current Straße ÆØ.txt']],
    [['予算'], ['current 予算 2026.xlsx']],
    [['"hi"'], ['current say "hi".txt']],
    [['my drive/z*.pdf'], ['earlier Zürich lease.pdf']],
    [['lease', 'basel'], []],
    [['--deleted'], ['deleted n.txt', 'current old lease.txt', 'deleted photo.JPG']],
    [['--deleted', '--owner', 'BOB@example.com'], ['deleted photo.JPG']],
    [['--type', '.jpg'], ['deleted photo.JPG']],
    [['lease', '--type', 'txt'], ['current old lease.txt']],
    [['--deleted', '--since', '2026-03-03'], ['deleted photo.JPG']],
    [['--type', 'pdf', '--since', '2026-03-02'], ['current Signed.pdf']],
    [['--type', 'pdf', '--since', '2026-03-03'], []],
  ])('%j', async (args, expected) => {
    const { code, json } = await made.run(['find', '--json', ...args]);
    expect([code, json.matches.map(({ state, name }) => `${state} ${name}`)]).toEqual([0, expected]);
  });

  test.each([[[]], [['a', '--since', 'soon']], [['a', '--type', '']]])('refuses %j', async (args) => {
    expect((await made.run(['find', ...args])).code).toBe(2);
  });

  test('with a limit takes no more items, and spends none on what a filter drops', async () => {
    const search = (options) => find(made.store, [ann], undefined, options);
    expect(await search({ limit: 2 })).toMatchObject({ matches: { length: 2 }, more: true });
    const { matches } = await search({ deleted: true, limit: 3 });
    expect(matches).toEqual((await search({ deleted: true })).matches);
  });
});

describe('versions', () => {
  test.each([
    [ann.name, 'Zürich lease.pdf'],
    [bob.name, 'Shared with me/Zürich lease.pdf'],
    ['Legal', 'https://drive.google.com/file/d/lease/view'],
  ])('follows a file across names and drives, from %s and %s', async (drive, file) => {
    const { code, json } = await made.run(['versions', '--json', '--drive', drive, file]);
    expect(code).toBe(0);
    expect(json.versions).toMatchObject([
      { drive: 'Legal', path: 'Signed.pdf', current: true, sha256: hash('sha256', 'two') },
      { drive: ann.name, modifiedBy: bob.name, current: false, size: 3 },
      { drive: ann.name, modifiedBy: ann.name, sha256: hash('sha256', 'one') },
    ]);
    const fetched = [];
    for (const { restore } of json.versions)
      fetched.push((await made.run(['restore', ...restore, '--to', '-'])).stdout);
    expect(fetched).toEqual(['two', 'two', 'one']);
  });

  test.each([
    ['nothing.txt', /No snapshot of ann@example.com has/],
    ['*.txt', /matches more than one file/],
  ])('refuses %s', async (file, message) => {
    expect(await made.run(['versions', '--drive', ann.name, file])).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(message),
    });
  });
});

test.each([
  ['find', []],
  ['ls', ['--drive', ann.name]],
])('%s is not held up by a name that almost matches a glob in many ways', async (command, flags) => {
  const { file, snapshot, run } = await madeStore();
  const match = `My Drive/${'0'.repeat(12)}x`;
  await snapshot(ann, [await file(ann, `My Drive/${'0'.repeat(200)}`, 'a'), await file(ann, match, 'b')]);

  // A matcher that backtracks would never answer.
  const { code, stdout } = await run([command, `${'*0'.repeat(12)}*x`, ...flags]);

  expect([code, stdout.match(/My Drive\/\w+/g)]).toEqual([0, [match]]);
});

describe('a file that is kept in the trash', () => {
  test.each([
    [['--deleted', '--since', '2026-03-05'], ['new.pdf']],
    [['--deleted', '--since', '2026-03-07'], []],
    [['--deleted', 'Contracts/*.pdf'], ['new.pdf']],
    [['--deleted', 'Contracts/', '--since', '2026-03-05'], ['new.pdf']],
  ])('is found by %j', async (args, expected) => {
    const { store, file, snapshot, wait, run } = await madeStore();
    const old = await file(ann, 'Trash/old.pdf', 'a', { trashed: true });
    const placed = async (path) => file(ann, `My Drive/${path}`, 'b', { id: path.split('/').at(-1) });
    await snapshot(ann, [old, await placed('Contracts/new.pdf'), await placed('Contracts/moved.pdf')]);
    wait(5);
    const trashed = await file(ann, 'Trash/new.pdf', 'b', { id: 'new.pdf', trashed: true });
    await snapshot(ann, [old, trashed, await placed('moved.pdf')]);

    expect((await run(['find', '--json', ...args])).json.matches.map(({ name }) => name)).toEqual(expected);
    const limited = await find(store, [ann], undefined, { deleted: true, since: Date.parse('2026-03-05'), limit: 5 });
    expect(limited.matches.map(({ name }) => name)).toEqual(['new.pdf']);
  });
});

test.each(['Legal ', ' Legal', 'Ann <ann@example.com>'])(
  'the arguments restore from a drive named %j',
  async (name) => {
    const odd = { id: '0AOdd', kind: 'shared', name, folder: 'shared-drives/Odd' };
    const { file, snapshot, run } = await madeStore({ drives: [ann, legal, odd] });
    for (const drive of [ann, legal, odd]) await snapshot(drive, [await file(drive, 'a.txt', drive.id)]);

    const [{ restore }] = (await run(['find', 'a.txt', '--drive', odd.id, '--json'])).json.matches;

    expect((await run(['restore', ...restore, '--to', '-'])).stdout).toBe(odd.id);
  },
);

test('a drive whose name ends in a space goes by that name, and a path that zsh would expand is quoted', async () => {
  const odd = { ...legal, name: 'Legal ', folder: 'shared-drives/Legal_' };
  const { file, snapshot, run } = await madeStore({ drives: [odd] });
  await snapshot(odd, [await file(odd, '=Archive/a.txt', 'a')]);

  expect((await run(['find', 'a.txt', '--drive', 'Legal '])).stdout).toContain("--path '=Archive/a.txt'");
});

test("versions has a colleague's file that only a hold still keeps", async () => {
  const { workspace, ann, bob, run, daysLater } = await ageingCompany('directory');
  const file = workspace.addFile(bob, 'terms.txt', 'agreed');
  workspace.share(file, ann);
  await daysLater(1);
  await run(['hold', '--drive', ann.id, '--name', 'audit']);
  workspace.delete(file);
  await daysLater(1);
  await daysLater(200);

  const { code, json } = await run(['versions', '--json', '--drive', ann.id, 'Shared with me/terms.txt']);

  expect([code, json.versions]).toMatchObject([0, [{ driveId: ann.id, sha256: hash('sha256', 'agreed') }]]);
});
