import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { startAccount, startCompany, startS3 } from './setup.ts';

const KEY = 'arn:aws:kms:us-east-1:123456789012:key/1234';
const lock = (days, mode = 'GOVERNANCE') => ({ mode, days });

async function world(settings = {}, bucket = {}) {
  const company = await startCompany({ store: 's3://backup', ...settings });
  const s3 = await startS3({ buckets: { backup: bucket } });
  (await startAccount(undefined)).deployed = false;
  const doctor = async (...flags) => {
    const { code, json } = await company.run(['doctor', '--json', ...flags]);
    const said = (name) =>
      json.checks
        .filter((check) => check.name === name)
        .map(({ status, message, fix = '' }) => `${status} ${message} ${fix}`);
    return { code, said };
  };
  return { ...company, s3, doctor };
}

describe('the protections in the settings', () => {
  test.each([
    [
      'no Object Lock',
      { objectLock: lock(180) },
      {},
      /^failed .*has no Object Lock.*put-object-lock-configuration --bucket backup .*Days=180/,
    ],
    ['no default retention', { objectLock: lock(180) }, { objectLock: true }, /^failed .*no default retention/],
    ['a shorter lock', { objectLock: lock(180) }, { objectLock: lock(7) }, /^failed .*for 7 days/],
    [
      'a weaker mode',
      { objectLock: lock(180, 'COMPLIANCE') },
      { objectLock: lock(180) },
      /^failed .*in GOVERNANCE mode/,
    ],
    ['a folder', { objectLock: lock(180), store: 'backup' }, {}, /^failed .*is a folder/],
    ['a stronger lock', { objectLock: lock(180) }, { objectLock: lock(365, 'COMPLIANCE') }, /^ok /],
    [
      'history and archives that outlive their lock',
      { objectLock: lock(30), archive: { keepDays: 400 } },
      { objectLock: lock(30) },
      /^warning .*replaced version stays locked for 15 to 30 days.*archive is locked for 30 days.*days to 400/s,
    ],
  ])('are held against a store with %s', async (_, settings, bucket, expected) => {
    const { code, said } = await (await world(settings, bucket)).doctor();
    expect(said('objectLock')).toEqual([expect.stringMatching(expected)]);
    expect(code).toBe(expected.source.startsWith('^failed') ? 1 : 0);
  });

  test.each([
    [KEY, /^ok /],
    [undefined, /^failed .*S3's own key/],
    [`${KEY}5`, /^failed .*key\/12345/],
  ])('include the key, where the bucket has %s', async (kmsKeyArn, expected) => {
    const { said } = await (await world({ kmsKeyArn: KEY }, { kmsKeyArn })).doctor();
    expect(said('encryption')).toEqual([expect.stringMatching(expected)]);
  });
});

describe('--deep', () => {
  test('exports one file of each format, and tries each operation without leaving anything current', async () => {
    const { doctor, workspace, ann, s3, sandbox } = await world({ objectLock: lock(180) }, { objectLock: lock(180) });
    for (let n = 0; n < 150; n++) workspace.addDoc(ann, `Doc ${n}`);
    workspace.addSheet(ann, 'Sums');
    const { code, said } = await doctor('--deep');
    expect(said('exports')).toEqual([
      expect.stringMatching(/^ok document: Exported "Doc \d+" of ann@example.com as .docx/),
      expect.stringMatching(/^ok spreadsheet: Exported "Sums"/),
      expect.stringMatching(/^skipped No other Google format was found in the 3 drives/),
    ]);
    expect(sandbox.requests.filter(({ kind }) => kind === 'files.export')).toHaveLength(2);
    for (const name of ['write', 'versionedRead', 'copy', 'upload', 'lockedWrite', 'deleteMarker']) {
      expect(said(name)).toEqual([expect.stringMatching(/^ok /)]);
    }
    expect([code, await Array.fromAsync(s3.open().list(''))]).toEqual([0, []]);
    expect(
      s3
        .bucket('backup')
        .keys()
        .filter((key) => !key.startsWith('locks/doctor')),
    ).toEqual([]);
  });

  test('names a format that cannot be exported and an operation that fails, and still tries the rest', async () => {
    const { doctor, workspace, ann, s3, sandbox } = await world({}, { objectLock: lock(7) });
    const { id: fileId } = workspace.addDoc(ann, 'Plan');
    workspace.addSheet(ann, 'Sums');
    sandbox.faults.add({ fileId }, { status: 500, times: Infinity });
    s3.fail('CopyObject', { status: 403, code: 'AccessDenied' }, Infinity);
    const { code, said } = await doctor('--deep');
    expect(said('exports').slice(0, 2)).toEqual([
      expect.stringMatching(/^failed document: Cannot export "Plan"/),
      expect.stringMatching(/^ok spreadsheet/),
    ]);
    expect([...said('copy'), ...said('deleteMarker'), ...said('objectLock')]).toEqual(
      [/^failed .*AccessDenied/, /^ok /, /^warning .*no run renews/].map((words) => expect.stringMatching(words)),
    );
    expect(code).toBe(1);
  });

  test('only warns of a Form that every route refuses, since a backup skips it', async () => {
    const { doctor, workspace, ann, sandbox } = await world({});
    const { id: fileId } = workspace.addNative(ann, 'Survey', 'form');
    sandbox.faults.add(
      { kind: ['files.export', 'exportLink', 'files.download'], fileId },
      { status: 400, reason: 'badRequest', times: Infinity },
    );
    const { code, said } = await doctor('--deep');
    expect([code, said('exports')[0]]).toEqual([0, expect.stringMatching(/^warning form: Cannot export "Survey"/)]);
  });

  test('leaves a folder as it found it', async () => {
    const { doctor, cwd } = await world({ store: 'backup' });
    expect((await doctor('--deep')).said('write')).toEqual([expect.stringMatching(/^skipped Not tried/)]);
    expect(existsSync(join(cwd, 'backup'))).toBe(false);
    mkdirSync(join(cwd, 'backup'));
    const { code, said } = await doctor('--deep');
    expect([code, said('deleteMarker'), readdirSync(join(cwd, 'backup'))]).toEqual([
      0,
      [expect.stringMatching(/^ok /)],
      [],
    ]);
  });
});
