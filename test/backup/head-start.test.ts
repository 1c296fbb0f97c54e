import { useWorlds } from '../support/world.ts';

const start = useWorlds();
const ONLY_ANN = { include: ['ann@example.com'] };

/** Resolves when Google is next sent such a request. */
function arrivalOf(world, match) {
  const { promise, resolve } = Promise.withResolvers();
  world.faults.add(match, { before: () => resolve(undefined) });
  return promise;
}

test('Google is asked for the domain before the store has answered', async () => {
  const world = await start();
  const asked = arrivalOf(world, { kind: 'users.list' });
  const prepare = world.store.prepare.bind(world.store);
  world.store.prepare = () => asked.then(prepare);

  expect(await world.backup()).toMatchObject({ status: 'complete' });
});

test.each([
  ['changes.list', {}],
  ['changes.getStartPageToken', { rescan: true }],
])('%s is sent once, before Google has said whose drive it is', async (kind, settings) => {
  const world = await start();
  await world.backup(ONLY_ANN);
  const asked = arrivalOf(world, { kind });
  world.faults.add({ kind: 'about.get', user: world.ann.email }, { before: () => asked });

  expect(await world.backup({ ...ONLY_ANN, ...settings })).toMatchObject({ status: 'complete' });
  expect(world.meters.calls.get(kind)).toBe(1);
});

test("a store's fault is named, whatever Google answers meanwhile", async () => {
  const world = await start();
  await world.store.put('format.json', Buffer.from('{"format":2}'));
  world.faults.add({ kind: 'users.list' }, { status: 403, times: Number.POSITIVE_INFINITY });

  await expect(world.backup()).rejects.toThrow('is in format 2');
});
