import { execFile } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { openStore } from '../../lib/store/open.ts';
import { filesIn } from '../packing/unpack.ts';
import { AWS_AT_ENDPOINT } from '../support/aws-cli.ts';
import { useWorlds } from '../support/world.ts';
import { MiB, noise } from './helpers.ts';

const start = useWorlds();
const endpoint = process.env.RADOSGW_ENDPOINT ?? 'http://127.0.0.1:9';
const manual = readFileSync(join(__dirname, '../../docs/format.md'), 'utf8');
const [latest, list, recover] = [...manual.matchAll(/```bash\n(.*?)```/gs)].map(([, commands]) => commands);

it('recovers the latest backup and an older snapshot with the commands in docs/format.md', async () => {
  const { workspace, ann, folder, backup } = await start();
  const env = {
    ...process.env,
    AWS_ENDPOINT_URL: endpoint,
    BUCKET: 'manual',
    PREFIX: 'a b/',
    DRIVE: 'ann@example.com',
  };
  const shell = (script) => promisify(execFile)('bash', ['-c', AWS_AT_ENDPOINT + script], { cwd: folder, env });
  const read = (path) => readFileSync(join(folder, path));
  await shell(
    'aws s3 mb s3://manual && aws s3api put-bucket-versioning --bucket manual --versioning-configuration Status=Enabled',
  );
  const services = { store: openStore('s3://manual/a b', { s3: { endpoint } }) };

  const edited = workspace.addFile(workspace.addFolder(ann, "-Ann's $HOME"), '日本 a+b%20.txt', 'first');
  const deleted = workspace.addFile(ann, 'deleted.bin', noise(9 * MiB));
  const borrowed = workspace.addFile(workspace.addUser('bob'), 'from bob.txt', 'his first');
  workspace.share(borrowed, ann);
  workspace.addFolder(ann, 'Empty');
  workspace.addFile(ann, 'Site', '', { mimeType: 'application/vnd.google-apps.site' });
  await backup({}, { services });
  workspace.edit(edited, 'second');
  workspace.edit(borrowed, 'his second');
  workspace.delete(deleted);
  await backup({}, { services });

  const oldest = `VERSION=$(snapshots "$id" | tail -n 1 | cut -d ' ' -f 2)`;
  const { stdout } = await shell([latest, list, oldest, recover].join('\n'));

  expect(stdout.match(/^(NOT STORED|OLDER|FAILED).*/gm)).toEqual([
    expect.stringMatching(/\(skipped\): My Drive\/Site/),
  ]);
  expect(String(read("latest/My Drive/-Ann's $HOME/日本 a+b%20.txt"))).toBe('second');
  expect(existsSync(join(folder, 'latest/My Drive/deleted.bin'))).toBe(false);
  expect(String(read("snapshot/My Drive/-Ann's $HOME/日本 a+b%20.txt"))).toBe('first');
  expect(read('snapshot/My Drive/deleted.bin').equals(noise(9 * MiB))).toBe(true);
  expect(String(read('snapshot/Shared with me/from bob.txt'))).toBe('his first');
  expect(existsSync(join(folder, 'snapshot/My Drive/Empty'))).toBe(true);

  // Again, after an edit of the same size.
  workspace.edit(edited, 'third!');
  await backup({}, { services });
  await shell([latest, list, oldest.replace('tail', 'head'), recover].join('\n'));
  for (const place of ['latest', 'snapshot']) {
    expect(String(read(`${place}/My Drive/-Ann's $HOME/日本 a+b%20.txt`))).toBe('third!');
    expect(existsSync(join(folder, place, 'My Drive/deleted.bin'))).toBe(false);
  }

  // A new hire with the same address gets their own files.
  workspace.deleteUser(ann);
  workspace.addFile(workspace.addUser('ann'), 'new.txt');
  await backup({}, { services });
  await shell(latest);
  expect(Object.keys(filesIn(join(folder, 'latest')))).toEqual(['My Drive/new.txt']);
}, 600_000);
