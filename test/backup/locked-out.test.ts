import { readHolds } from '../../lib/catalog/holds.ts';
import { keys } from '../../lib/catalog/keys.ts';
import { readLastRun } from '../../lib/catalog/last-run.ts';
import type { Report } from '../../lib/report/report.ts';
import { getJson } from '../../lib/store/json.ts';
import { DAY } from '../../lib/util/clock.ts';
import { addFiles } from '../faults/helpers.ts';
import { keysOf } from '../store/helpers.ts';
import { ageingCompany } from '../support/ageing.ts';
import { dyingStore } from '../support/dying-store.ts';
import { useWorlds } from '../support/world.ts';

const start = useWorlds();

async function company() {
  const world = await ageingCompany('s3');
  const { store, sandbox, clock, s3, backup } = world;
  return {
    ...world,
    /** A run that is killed at its first write under a prefix. */
    async killedAt(prefix: string) {
      const dying = dyingStore(store, (key) => key.startsWith(prefix), false);
      await backup({}, { signal: dying.signal, services: { store: dying.store } }).catch(() => {});
      await dying.settled();
      await store.remove(await keysOf(store, keys.locks));
    },
    /** That many days later: a run that Google refuses, and the expiry of old versions. */
    async refusedAfter(days: number) {
      sandbox.switches.serviceAccount = 'key-revoked';
      clock.advance({ days });
      await expect(backup()).rejects.toThrow('Cannot read the domain');
      s3.expire();
      return getJson<Report>(store, keys.latestReport);
    },
  };
}

describe('while Google refuses to sign in', () => {
  test('a file that a stopped run had overwritten does not expire', async () => {
    const { workspace, ann, notes, killedAt, refusedAfter, restore } = await company();
    workspace.edit(notes, 'second notes');
    await killedAt(keys.manifest(ann.id));

    await refusedAfter(1);
    await refusedAfter(200);

    const { code, text } = await restore(ann);
    expect([code, text('My Drive/Projects/notes.txt')]).toEqual([0, 'first notes']);
  });

  test("a leaver's deleted folder is mended, and the alert waits for a run that works", async () => {
    const { store, sandbox, workspace, ann, bob, daysLater, refusedAfter, restore } = await company();
    workspace.deleteUser(bob);
    await daysLater(1);
    await refusedAfter(1);
    await store.remove(await keysOf(store, 'users/bob@example.com/'));

    const { status, error, kept } = await refusedAfter(1);
    await refusedAfter(200);

    expect([status, error]).toEqual(['failed', expect.stringContaining('Cannot read the domain')]);
    expect(kept).toContainEqual(expect.objectContaining({ id: bob.id, why: 'departed', mended: 1 }));
    expect(kept).toContainEqual(expect.objectContaining({ id: ann.id, why: 'unreadable' }));
    expect((await restore(bob)).text('My Drive/from bob.txt')).toBe('by bob');
    sandbox.switches.serviceAccount = 'active';
    expect(await daysLater(1)).toMatchObject({ status: 'complete', alerts: [{ kind: 'damage', driveId: bob.id }] });
  });

  test('the snapshot before an attack gets its hold, which does not end', async () => {
    const world = await company();
    const { store, workspace, ann, daysLater, killedAt, refusedAfter, restore } = world;
    const files = addFiles(world, ann, 10, (index) => Buffer.from(`plain ${index}`));
    const good = (await daysLater(1)).run;
    for (const file of files) workspace.edit(file, 'ciphertext');
    await killedAt(keys.holds);

    for (const days of [1, 500, 40, 200]) await refusedAfter(days);

    expect(await readHolds(store)).toMatchObject([{ snapshot: good }]);
    expect((await restore(ann, '--at', good)).text('My Drive/7.bin')).toBe('plain 7');
  });

  test('Object Locks are renewed', async () => {
    const objectLock = { mode: 'GOVERNANCE', days: 20 };
    const { s3, sandbox, workspace, ann, clock, backup } = await start({
      store: 's3',
      s3: { buckets: { backup: { objectLock } } },
    });
    workspace.addFile(ann, 'a.txt');
    await backup({ objectLock });
    sandbox.switches.serviceAccount = 'key-revoked';
    clock.advance({ days: 11 });

    await expect(backup({ objectLock })).rejects.toThrow('Cannot read the domain');

    const { lock } = s3.bucket('backup').find('users/ann@example.com/My Drive/a.txt');
    expect(lock.until - clock.now()).toBeGreaterThan(19 * DAY);
  });

  test("a clock that is not the bucket's names no run", async () => {
    const { store, clock, s3, first, refusedAfter } = await company();
    s3.options.clock = { now: () => clock.now() - 3_600_000 };

    expect((await refusedAfter(1)).status).toBe('failed');
    expect(await readLastRun(store)).toBe(first);
  });
});
