/** Looks after a consumer group: that it exists, and that nothing was removed before it got it. */
import type { GapContext } from '../gaps.ts';
import { isRefusal, type Connection } from './connection.ts';
import type { SourceSettings } from './source-options.ts';
import {
  entryCount,
  inspect,
  liesAhead,
  propertiesOf,
  reportLoss,
  startOf,
  type Cursor,
  type StreamInfo,
} from './stream-info.ts';

export type GroupSettings<T> = SourceSettings<T> & { readonly group: string };

/**
 * Redis 7.0 leaves trimmed entries out of a group's count for good, so one gap would be found over
 * and over. A script corrects the count without undoing another consumer's read.
 */
const RECOUNT = `
for _, reply in ipairs(redis.call('XINFO', 'GROUPS', KEYS[1])) do
  local group = {}
  for at = 1, #reply, 2 do group[reply[at]] = reply[at + 1] end
  if group.name == ARGV[1] and group['last-delivered-id'] == ARGV[2] then
    redis.call('XGROUP', 'SETID', KEYS[1], ARGV[1], ARGV[2], 'ENTRIESREAD', ARGV[3])
  end
end`;

/** Readies the group for a read, and says where it stands. `known` says that it existed before. */
export async function prepareGroup<T>(
  ctx: GapContext,
  settings: GroupSettings<T>,
  connection: Connection,
  known: boolean,
): Promise<{ info: StreamInfo; delivered: string }> {
  const { stream, group, startFrom } = settings;
  const listing = ['XINFO', 'GROUPS', stream];
  const [info, groups = []] = await inspect<[unknown[][] | undefined]>(
    connection,
    settings,
    listing,
  );
  const own = groups.map(propertiesOf).find((each) => String(each.get('name')) === group);
  if (!own) {
    if (known) reportLoss(ctx, settings, `has lost the group "${group}" and its pending entries`);
    const start = startOf(known ? 'earliest' : startFrom, info);
    await create(connection, settings, start);
    return { info, delivered: start.id };
  }
  const delivered = String(own.get('last-delivered-id'));
  const passed = own.get('entries-read') as number | null;
  const removed = info.added - info.length;
  if (passed !== null && removed > passed && liesAhead(info, delivered)) {
    const lost = entryCount(removed - passed);
    reportLoss(ctx, settings, `lost ${lost} before the group "${group}" could read them`);
    await connection.send(['EVAL', RECOUNT, '1', stream, group, delivered, String(removed)]);
  }
  return { info, delivered };
}

async function create(
  connection: Connection,
  { stream, group }: { stream: string; group: string },
  { id, passed }: Cursor,
): Promise<void> {
  const count = passed === undefined ? [] : ['ENTRIESREAD', String(passed)];
  try {
    await connection.send(['XGROUP', 'CREATE', stream, group, id, 'MKSTREAM', ...count]);
  } catch (error) {
    // Another consumer was quicker.
    if (!isRefusal(error, 'BUSYGROUP')) throw error;
  }
}
