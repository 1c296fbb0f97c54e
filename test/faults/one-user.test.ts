import { useWorlds } from '../support/world.ts';
import { ALWAYS, addFiles, driveIn, expectStored, ONE_AT_A_TIME, problemsIn } from './helpers.ts';

const start = useWorlds();

const oauth = (status, reason, message) => ({ status, reason, message, times: ALWAYS });

describe("what Google says of one user stays that user's", () => {
  test.each([
    ['token', oauth(400, 'invalid_account', 'Forbidden')],
    ['token', oauth(418, 'never_heard_of', 'Bad Request')],
    ['token', oauth(401, 'disabled_client', 'The OAuth client was disabled.')],
    ['token', oauth(400, 'invalid_grant', 'Account not found')],
    ['token', { status: 403, format: 'html', times: ALWAYS }],
    ['files.list', oauth(403, 'accessNotConfigured', 'Access Not Configured')],
    ['about.get', { body: { user: {} }, times: ALWAYS }],
  ])('%s answers %j', async (kind, answer) => {
    const world = await start();
    const bob = world.workspace.addUser('bob');
    const team = world.workspace.addSharedDrive('Team', { ann: 'organizer', bob: 'writer' });
    const [own, shared] = [addFiles(world, bob, 1), addFiles(world, team, 1)];
    world.faults.add(
      (request) => request.kind === kind && request.user === world.ann.email && !request.query.driveId,
      answer,
    );

    for (let night = 0; night < 2; night++) {
      const report = await world.backup(ONE_AT_A_TIME);
      expect(report.error).toBeUndefined();
      expect(report.drives.filter(({ status }) => status !== 'complete').map(({ name }) => name)).toEqual([
        world.ann.email,
      ]);
      world.clock.advance({ days: 1 });
    }
    await expectStored(world, bob, own);
    await expectStored(world, team, shared);
  });

  test.each([
    oauth(400, 'invalid_account', 'Forbidden'),
    oauth(401, 'disabled_client', 'The OAuth client was disabled.'),
    oauth(400, 'invalid_grant', 'Account not found'),
    { status: 403, format: 'html', times: ALWAYS },
  ])('token answers %j in the middle of copying', async (answer) => {
    const world = await start();
    const bob = world.workspace.addUser('bob');
    addFiles(world, world.ann, 4);
    const files = addFiles(world, bob, 1);
    const before = () => {
      world.sandbox.expireTokens('access');
      world.faults.add({ kind: 'token', user: world.ann.email }, answer);
    };
    world.faults.add({ kind: 'files.media', user: world.ann.email }, { before });

    const report = await world.backup(ONE_AT_A_TIME);

    expect(report.error).toBeUndefined();
    expect(driveIn(report, world.ann).status).toBe('partial');
    await expectStored(world, bob, files);
  });

  test('a user whom Google has disabled fails for a day, and is then unprotected', async () => {
    const world = await start();
    world.faults.add({ kind: 'token', user: world.ann.email }, oauth(400, 'invalid_account', 'Forbidden'));

    const first = await world.backup();
    expect(problemsIn(first)).toEqual(['failed signInRefused ann@example.com']);
    expect(first.alerts).toMatchObject([{ kind: 'newlyUnprotected', driveId: world.ann.id }]);
    world.clock.advance({ days: 1 });
    expect(driveIn(await world.backup(), world.ann)).toMatchObject({ status: 'unprotected', reason: 'signInRefused' });
  });

  test('three users over a daily limit hold up nobody else', async () => {
    const world = await start();
    const users = ['bob', 'carla', 'dev', 'eve', 'fay'].map((name) => world.workspace.addUser(name));
    const limited = [world.ann, ...users.slice(0, 3)].map(({ email }) => email);
    world.faults.add(
      ({ kind, user }) => kind === 'files.list' && limited.includes(user),
      oauth(403, 'dailyLimitExceeded', 'Daily Limit Exceeded'),
    );

    expect((await world.backup(ONE_AT_A_TIME)).driveTotals).toMatchObject({ partial: 4, complete: 3 });
  });

  test('an unknown answer that the admin gets too stops the run', async () => {
    const world = await start();
    const before = () => {
      world.sandbox.expireTokens('access');
      world.faults.add({ kind: 'token' }, oauth(400, 'never_heard_of', 'Bad Request'));
    };
    world.faults.add({ kind: 'files.list' }, { before });

    expect(await world.backup(ONE_AT_A_TIME)).toMatchObject({
      status: 'failed',
      error: expect.stringContaining('never_heard_of'),
    });
  });
});

test.each(['No valid verifier found for issuer: backup@project.iam.gserviceaccount.com', 'Robot is disabled.'])(
  'the advice for "%s" is about the service account',
  async (message) => {
    const world = await start();
    world.faults.add({ kind: 'token' }, oauth(400, 'invalid_grant', message));

    await expect(world.backup()).rejects.toThrow('Check that the service account exists and is enabled');
  },
);

test('a full Drive is not taken for a rate limit', async () => {
  const world = await start();
  const fault = world.faults.add(
    { kind: 'about.get' },
    oauth(403, 'quotaExceeded', 'The user has exceeded their Drive storage quota'),
  );

  await expect(world.google.as(world.ann.email).about()).rejects.toMatchObject({
    kind: 'refused',
    reason: 'storageQuotaExceeded',
  });
  expect(fault.hits).toBe(1);
});
