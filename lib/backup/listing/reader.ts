import { createHash } from 'node:crypto';
import type { Permission } from '../../catalog/item.ts';
import type { DriveState } from '../../catalog/state.ts';
import { checkIdentity, listGroupMembers } from '../../google/directory.ts';
import type { SessionOptions } from '../../google/google.ts';
import { isGoogleError } from '../../google/google-error.ts';
import { listMembers } from '../../google/permissions.ts';
import type { DomainUser } from '../domain.ts';
import { DriveEndedError } from '../drive-receipt.ts';
import type { DriveContext } from '../drive-step.ts';
import { proveCredentials } from '../halts.ts';
import type { Listing } from './listing.ts';

export type Access = Pick<Listing, 'reader' | 'rootId' | 'exportTable' | 'members' | 'restrictions'>;

/** Only an organizer is sure to see into limited-access folders and past download restrictions. */
const ROLES = ['organizer', 'fileOrganizer', 'writer', 'commenter', 'reader'];
const TRIES_A_GRANT = 10;

/** Finds someone who can read the drive, and proves it. */
export async function openDrive(
  context: DriveContext,
  options: SessionOptions,
  state?: Promise<DriveState>,
): Promise<Access> {
  const { target, services, settings } = context;
  if (target.kind === 'user') {
    const session = services.google.as(target.name, options);
    const [exportTable, root] = await Promise.all([
      checkIdentity(session, target.aliases),
      session.drive.files.get({ fileId: 'root', fields: 'id' }),
    ]);
    return { reader: target.name, rootId: String(root.data.id), exportTable };
  }

  const members = await listMembers(services.google.as(settings.admin, options), target.id);
  const faults: string[] = [];
  const tried = new Set<string>();
  for await (const { address, aliases } of candidates(context, members, options, faults, (await state)?.feed?.reader)) {
    if (tried.has(address)) continue;
    tried.add(address);
    const session = services.google.as(address, options);
    try {
      const [exportTable, { data }] = await Promise.all([
        checkIdentity(session, aliases),
        session.drive.drives.get({ driveId: target.id, fields: 'id,restrictions' }),
      ]);
      return { reader: address, rootId: target.id, exportTable, members, restrictions: data.restrictions ?? undefined };
    } catch (error) {
      if (!isGoogleError(error, 'user', 'notFound', 'refused')) throw error;
      faults.push(`${address}: ${error.message}`);
    }
  }
  if (faults.length > 0) await proveCredentials(context, options.signal);
  const detail = faults.slice(0, 3).join(' ') || 'No active user of the domain is a member.';
  throw new DriveEndedError({ state: 'unprotected', reason: 'noReader', detail });
}

/** Active users of the domain, strongest role first; within a role, direct members before those of groups. */
async function* candidates(
  { target, domain, services, settings }: DriveContext,
  members: Permission[],
  options: SessionOptions,
  faults: string[],
  lastReader?: string,
): AsyncGenerator<DomainUser> {
  // The last reader owns the change token. Otherwise drives are spread over users, who each have a quota.
  const rank = ({ address }: DomainUser): string =>
    address === lastReader ? '' : createHash('md5').update(`${target.id} ${address}`).digest('hex');
  const best = (users: (DomainUser | undefined)[]): DomainUser[] =>
    users
      .filter((user): user is DomainUser => user !== undefined && !user.inactive)
      .map((user) => ({ user, rank: rank(user) }))
      .sort((a, b) => (a.rank < b.rank ? -1 : 1))
      .slice(0, TRIES_A_GRANT)
      .map(({ user }) => user);

  for (const role of ROLES) {
    const grants = members.filter((member) => member.role === role && !member.deleted);
    yield* best(grants.filter(({ type }) => type === 'user').map(({ emailAddress }) => domain.user(emailAddress)));
    for (const { type, emailAddress } of grants) {
      if (type !== 'group' || !emailAddress) continue;
      try {
        const group = await listGroupMembers(
          services.google.as(settings.admin, { ...options, scope: 'groups' }),
          emailAddress,
        );
        yield* best(group.everyone ? domain.users : group.users.map(domain.user));
      } catch (error) {
        // A group of another organisation, or the scope for groups was not delegated.
        if (!isGoogleError(error, 'user', 'notFound', 'refused')) throw error;
        faults.push(`Group ${emailAddress}: ${error.message}`);
      }
    }
  }
}
