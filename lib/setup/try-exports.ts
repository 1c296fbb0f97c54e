import { SHORTCUT } from '../catalog/item.ts';
import type { RunSettings } from '../config/settings.ts';
import type { ExportTable } from '../google/directory.ts';
import { ExportPendingError, exportFile } from '../google/export.ts';
import { exportExtension, isUnprovenExport } from '../google/export-formats.ts';
import { isGoogleError } from '../google/google-error.ts';
import type { Session } from '../google/session.ts';
import { messageOf } from '../util/errors.ts';
import { formatBytes, plural } from '../util/text.ts';
import { attempt, type Check, failed, type Outcome, ok, skipped, warning } from './check.ts';

/** A drive that could be read. */
export interface OpenDrive {
  name: string;
  session: Session;
  exportTable: ExportTable;
  /** The parameters of files.list that name it. */
  scope: object;
}

interface Sample {
  drive: OpenDrive;
  id: string;
  name: string;
  resourceKey?: string;
}

const GOOGLE = 'application/vnd.google-apps.';
/** One broken file must not pass for a broken format. */
const FILES_A_TYPE = 3;
const PAGES_A_DRIVE = 20;

/** Exports one file of each Google format that the drives have, with the backup's own code, and keeps nothing. */
export async function tryExports(drives: OpenDrive[], { exportFormats }: RunSettings): Promise<Check[]> {
  const samples = new Map<string, Sample[]>();
  const outcomes: Outcome[] = [];
  for (const drive of drives) {
    const { error } = await attempt(() => findSamples(drive, samples));
    if (error) outcomes.push(warning(`Cannot search ${drive.name}: ${messageOf(error)}`, 'Run doctor --deep again.'));
  }
  for (const [mimeType, files] of [...samples].sort(([a], [b]) => (a < b ? -1 : 1))) {
    const outcome = await tryType(mimeType, files, exportFormats);
    outcomes.push({ ...outcome, message: `${mimeType.slice(GOOGLE.length)}: ${outcome.message}` });
  }
  const others = samples.size > 0 ? 'No other Google format' : 'No Google format';
  outcomes.push(
    skipped(`${others} was found in the ${plural(drives.length, 'drive')} read above. --include picks others.`),
  );
  return outcomes.map((outcome) => ({ name: 'exports', ...outcome }));
}

/** Each search leaves out the types that are known, so that a million Docs do not hide one Form. */
async function findSamples(drive: OpenDrive, samples: Map<string, Sample[]>): Promise<void> {
  let pageToken: string | undefined;
  for (let page = 0; page < PAGES_A_DRIVE; page++) {
    const known = [`${GOOGLE}folder`, SHORTCUT, ...samples.keys()];
    const { data } = await drive.session.drive.files.list({
      ...drive.scope,
      q: [`mimeType contains '${GOOGLE}'`, 'trashed = false', ...known.map((type) => `mimeType != '${type}'`)].join(
        ' and ',
      ),
      fields: 'nextPageToken,files(id,name,mimeType,resourceKey,capabilities(canDownload))',
      pageSize: 100,
      pageToken,
    });
    const before = samples.size;
    for (const { id, name, mimeType, resourceKey, capabilities } of data.files ?? []) {
      // An uploader chooses the type freely, and it goes into the next search.
      if (!id || !mimeType?.startsWith(GOOGLE) || /['\\]/.test(mimeType) || capabilities?.canDownload === false)
        continue;
      const sample = { drive, id, name: name ?? id, resourceKey: resourceKey ?? undefined };
      samples.set(mimeType, [...(samples.get(mimeType) ?? []), sample].slice(0, FILES_A_TYPE));
    }
    if (!data.nextPageToken) return;
    pageToken = samples.size > before ? undefined : data.nextPageToken;
  }
}

async function tryType(mimeType: string, files: Sample[], formats: RunSettings['exportFormats']): Promise<Outcome> {
  const faults: { file: string; error: unknown }[] = [];
  for (const { drive, name, ...item } of files) {
    const extension = exportExtension(mimeType, formats, drive.exportTable);
    if (!extension) return skipped('Not tried: it has no export, so a backup lists these files as skipped.');
    const file = `"${name}" of ${drive.name}`;
    const request = { ...item, extension, unproven: isUnprovenExport(mimeType) || undefined };
    const { value, error } = await attempt(() => exportFile(drive.session, request, countBytes));
    if (value !== undefined) return ok(`Exported ${file} as .${extension}, ${formatBytes(value)}.`);
    if (error instanceof ExportPendingError) return skipped(`Not settled: Google is still preparing ${file}.`);
    faults.push({ file, error });
  }
  const message = faults.map(({ file, error }) => `Cannot export ${file}: ${messageOf(error)}`).join('\n');
  return faults.every(({ error }) => isGoogleError(error) && error.reason === 'fileNotExportable')
    ? warning(message, 'A backup lists these files as skipped. Keep what matters of them some other way.')
    : failed(message, 'Try another format in exportFormats, or run doctor --deep again later.');
}

async function countBytes(chunks: AsyncIterable<Buffer>): Promise<number> {
  let bytes = 0;
  for await (const chunk of chunks) bytes += chunk.length;
  return bytes;
}
