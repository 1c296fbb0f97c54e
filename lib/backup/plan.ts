import { keys } from '../catalog/keys.ts';
import { writeState } from '../catalog/state.ts';
import { putJson } from '../store/json.ts';
import { putLines } from '../store/json-lines.ts';
import type { Store, Version } from '../store/store.ts';
import type { Deadline } from '../util/deadline.ts';
import type { BatchInput, DriveInput, PlanOutput, Services } from './contract.ts';
import { uploadsOf } from './copying/progress.ts';
import { type DriveContext, driveStep } from './drive-step.ts';
import type { Listing } from './listing/listing.ts';
import { refuseTooLarge } from './listing/scan.ts';
import { Batcher } from './planning/batcher.ts';
import { compareChanges, compareScan } from './planning/compare.ts';
import { decide, type PlanRules } from './planning/decide.ts';
import { findHandedOver } from './planning/handover.ts';
import { massChangeAlerts } from './planning/mass-change.ts';
import type { DrivePlan, PlanLine } from './planning/task.ts';
import { upkeepOf } from './planning/upkeep.ts';
import { getWork, workKeys } from './work.ts';

/** Compares Drive, the last manifest and the store, gives every item its path, and cuts the work into batches. */
export function plan({ run, driveId }: DriveInput, services: Services, _deadline?: Deadline): Promise<PlanOutput> {
  const { store, work } = services;
  const stopped: PlanOutput = {
    run,
    driveId,
    next: 'stop',
    batches: 0,
    batchesKey: workKeys.batches(run, driveId),
    batchConcurrency: 1,
  };
  return driveStep({ run, driveId }, services, stopped, async (context): Promise<PlanOutput> => {
    const listing = await getWork<Listing>(work, workKeys.listing(run, driveId));
    if (listing.phase !== 'done') throw new Error(`The listing of ${context.target.name} is unfinished.`);
    const drivePlan = await writePlan(context, listing);
    const { batches } = drivePlan;
    const inputs = Array.from({ length: batches }, (_, batch): BatchInput => ({ run, driveId, batch }));
    await Promise.all([
      putJson(work, workKeys.plan(run, driveId), drivePlan),
      batches > 0 && putJson(work, stopped.batchesKey, inputs),
    ]);
    if (batches > 0 && listing.state.feed && !context.dryRun) {
      // From the first copy until Seal, the store is ahead of the manifest. If the run dies, the next must scan.
      await context.fence();
      await writeState(store, driveId, { ...listing.state, feed: undefined });
    }
    return { ...stopped, next: 'done', batches, batchConcurrency: context.settings.batchConcurrency };
  });
}

async function writePlan(context: DriveContext, listing: Listing): Promise<DrivePlan> {
  const { run, target, domain, settings, services } = context;
  const { store, work } = services;
  const now = Date.parse(listing.time);
  const upkeep = upkeepOf(settings, listing.state, now);
  const { nodes, past, items, untouched } =
    listing.scan === 'changes' && listing.previous
      ? await compareChanges(context, listing, listing.previous, upkeep)
      : await compareScan(context, listing);
  refuseTooLarge(context, nodes.size);
  // Reading colleagues' manifests is dear, and a second copy does no harm for a day.
  const handedOver =
    upkeep.isFirstToday && listing.previous
      ? await findHandedOver(services, nodes, past, listing.previous.header.run)
      : new Set<string>();
  const shared = target.kind === 'shared';
  const rules: PlanRules = {
    ...upkeep,
    settings,
    exportTable: listing.exportTable,
    user: domain.user,
    nodes,
    past,
    handedOver,
    folder: target.folder,
    shared,
    now,
  };

  const batcher = new Batcher(context);
  const uploads = new Map(Object.entries(uploadsOf(listing.state)));
  const refused = new Set(listing.state.refused);
  const changes = { deleted: 0, trashed: 0, rewritten: 0 };
  const planned = { files: 0, bytes: 0 };
  async function* lines(): AsyncGenerator<PlanLine> {
    for await (const { item, path } of items()) {
      const { line, task, key, rewritten } = decide(item, path, rules);
      // Whatever is left in these two at the end is a stray.
      if (key) for (const held of [past.byKey, past.unknown]) held.delete(key);
      const last = past.items.get(item.id);
      if (item.trashed && last?.content && !last.trashed) changes.trashed++;
      else if (rewritten) changes.rewritten++;
      if (task) {
        const upload = uploads.get(task.id);
        if (upload?.upload.key === task.key && upload.fingerprint === task.fingerprint && uploads.delete(task.id))
          task.resume = upload;
        if (refused.has(task.id)) task.refusedBefore = true;
        planned.files++;
        planned.bytes += line.task?.bytes ?? 0;
        await batcher.add(task);
      }
      yield line;
    }
  }
  await putLines(work, workKeys.planLines(run, target.id), lines());
  const relock = upkeep.relock && listing.previous ? await catalogVersions(store, target.id) : [];
  await batcher.finish(relock.length > 0);
  services.onProgress?.({ type: 'planned', ...planned });

  for (const [id, { content }] of past.items) if (content && !nodes.has(id)) changes.deleted++;
  const strays = past.unknown;
  for (const [key, { found }] of past.byKey) if (found !== 'missing') strays.add(key);
  if (strays.size > 0) await putLines(work, workKeys.strays(run, target.id), strays);
  return {
    batches: batcher.count,
    reader: listing.reader,
    sharedDriveId: shared ? target.id : undefined,
    inactive: target.inactive,
    relock,
    deleted: changes.deleted,
    strays: strays.size,
    untouched,
    upkeep: upkeep.done,
    alerts: [...listing.alerts, ...massChangeAlerts(context, listing, changes)],
  };
}

/** What a restore needs beside the files. An unchanged drive keeps its manifest for longer than one lock lasts. */
async function catalogVersions(store: Store, driveId: string): Promise<Version[]> {
  const found = await Promise.all([keys.manifest(driveId), keys.format, keys.drives].map((key) => store.head(key)));
  return found.flatMap((info) => (info ? [{ key: info.key, versionId: info.versionId, size: info.size }] : []));
}
