import { type DriveItem, driveItemOf, type Item } from '../../catalog/item.ts';
import { ItemsDigest } from '../../catalog/items-digest.ts';
import { readItems, type Snapshot } from '../../catalog/manifest.ts';
import { type ItemBlock, readItemBlocks, unpackEach } from '../../catalog/manifest-blocks.ts';
import { isGoogleType } from '../../google/export-formats.ts';
import type { DriveContext } from '../drive-step.ts';
import { type Listing, readPages } from '../listing/listing.ts';
import { loadPast, type Past } from './previous.ts';
import { type Node, Tree } from './tree.ts';
import { packFlags, type Rest, type RestRules, restOf, type Untouched } from './untouched.ts';
import type { Upkeep } from './upkeep.ts';

/** The drive as it is now, beside what it was. */
export interface Comparison {
  /** All of the drive, with a path for each item. */
  nodes: ReadonlyMap<string, Node>;
  past: Past;
  /** Each item that needs a decision, once. They are read again rather than held. */
  items(): AsyncGenerator<{ item: DriveItem; path: string }>;
  untouched?: Untouched;
}

/** After a full scan, every item needs a decision. */
export async function compareScan(context: DriveContext, listing: Listing): Promise<Comparison> {
  const { store, work } = context.services;
  const past = await loadPast(listing.previous ? readItems(store, listing.previous) : [], work, listing);
  const tree = new Tree(context, listing);
  let entry = 0;
  for await (const item of entriesOf(context, listing)) {
    const [node, last] = [tree.add(item, ++entry), past.items.get(item.id)];
    if (node && node.parent === last?.parent) node.lastPath = last?.path;
  }
  tree.assignPaths();
  return { nodes: tree.nodes, past, items: () => listedItems(context, listing, tree) };
}

/**
 * After a change feed, paths are still assigned over the whole drive, so that they are those of a full scan. But an
 * item needs a decision only if it changed, got another path, or was not at rest.
 */
export async function compareChanges(
  context: DriveContext,
  listing: Listing,
  previous: Snapshot,
  upkeep: Upkeep,
): Promise<Comparison> {
  const { store, work } = context.services;
  const blocks: ItemBlock[] = [];
  async function* readAndKeep(): AsyncGenerator<ItemBlock> {
    for await (const block of readItemBlocks(store, previous)) {
      blocks.push(block);
      yield block;
    }
  }
  const tree = new Tree(context, listing);
  const { flags, totals } = await applyChanges(context, listing, tree, readAndKeep(), upkeep);

  const touchedBlocks = blocks.filter(({ first, lines }) => flags.subarray(first, first + lines).includes(0));
  async function* touched(digest?: ItemsDigest): AsyncGenerator<Item> {
    for await (const { first, lines } of unpackEach(touchedBlocks)) {
      for (const line of lines.filter((_, index) => !flags[first + index])) {
        digest?.toggle(line);
        yield JSON.parse(line) as Item;
      }
    }
  }
  const digest = new ItemsDigest(previous.header.itemsDigest);
  const past = await loadPast(touched(digest), work, listing);
  return {
    nodes: tree.nodes,
    past,
    untouched: { ...totals, digest: digest.hex, flags: packFlags(flags) },
    async *items() {
      for await (const item of touched()) {
        const node = tree.nodes.get(item.id);
        if (node?.entry === 0) yield { item: driveItemOf(item), path: node.path ?? '' };
      }
      yield* listedItems(context, listing, tree);
    },
  };
}

/** Builds the tree from the changes and the last manifest, and finds the lines that are untouched. */
async function applyChanges(
  context: DriveContext,
  listing: Listing,
  tree: Tree,
  blocks: AsyncIterable<ItemBlock>,
  upkeep: Upkeep,
): Promise<{ flags: Uint8Array; totals: Record<Rest | 'bytes', number> }> {
  const { settings, domain, target } = context;
  const { nodes } = tree;
  const { exportTable } = listing;
  const rules: RestRules = { ...upkeep, settings, exportTable, user: domain.user, nodes, folder: target.folder };
  const changed = new Set<string>();
  let entry = 0;
  for await (const item of entriesOf(context, listing)) {
    changed.add(item.id);
    tree.add(item, ++entry);
  }
  const resting: { node: Node; line: number; rest: Rest; size: number }[] = [];
  for await (const { first, lines } of unpackEach(blocks)) {
    lines.forEach((line, index) => {
      const item = JSON.parse(line) as Item;
      const node = changed.has(item.id) ? nodes.get(item.id) : tree.add(item, 0);
      if (!node || node.parent !== item.parent) return;
      node.lastPath = item.path;
      const rest = node.entry === 0 && restOf(item, rules);
      if (!rest) return;
      // A colleague's file has no fingerprint here to show that its export's extension is the same.
      node.same = rest !== 'elsewhere' || !isGoogleType(item.mimeType);
      resting.push({ node, line: first + index, rest, size: item.size ?? 0 });
    });
  }
  tree.assignPaths();

  const flags = new Uint8Array(listing.previous?.header.totals.items ?? 0);
  const totals = { folders: 0, unchanged: 0, elsewhere: 0, bytes: 0 };
  for (const { node, line, rest, size } of resting) {
    if (node.path !== node.lastPath) continue;
    flags[line] = 1;
    totals[rest]++;
    totals.bytes += size;
  }
  return { flags, totals };
}

function entriesOf({ services }: DriveContext, { pages, recoveredPages }: Listing): AsyncGenerator<DriveItem> {
  return readPages(services.work, [...pages, ...recoveredPages]);
}

async function* listedItems(context: DriveContext, listing: Listing, { nodes }: Tree): ReturnType<Comparison['items']> {
  let entry = 0;
  for await (const item of entriesOf(context, listing)) {
    const node = nodes.get(item.id);
    if (++entry === node?.entry) yield { item, path: node.path ?? '' };
  }
}
