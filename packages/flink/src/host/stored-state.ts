/** A chain's state as pieces of Flink's checkpoint. docs/checkpoint-format.md describes them. */
import {
  decode,
  encode,
  matchState,
  mistake,
  sourcesBehind,
  stillToDrop,
  type Chain,
  type Checkpoint,
  type OperatorSnapshot,
  type Plan,
  type PlannedOperator,
  type RestoredState,
  type SubtaskSnapshot,
  type TaskSettings,
} from '#engine';

const VERSION = 1;
const UNKEYED = -1;

/** The bytes of a key group, or with `UNKEYED` of a `Header`, for the operator at a position in the chain. */
export type Piece = readonly [position: number, group: number, bytes: Uint8Array];

/** All that a subtask stores without a key. Part of the stored format. */
interface Header extends Omit<SubtaskSnapshot, 'groups'> {
  readonly version: number;
  readonly subtask: number;
  readonly kind: string;
  readonly sources: readonly string[];
  readonly dropped: readonly string[];
}

export function piecesOf(
  operator: PlannedOperator,
  position: number,
  subtask: number,
  { groups, ...rest }: SubtaskSnapshot,
  dropped: readonly string[],
): Piece[] {
  const sources = sourcesBehind(operator).map(({ id }) => id);
  const { kind } = operator.node;
  const header: Header = { version: VERSION, subtask, kind, sources, dropped, ...rest };
  const keyed = Array.from(groups, ([group, bytes]): Piece => [position, group, bytes]);
  return [[position, UNKEYED, encode(header)], ...keyed];
}

/** Checks the pieces as a checkpoint on one thread would be, and says what is still to be dropped. */
export function restoreFrom(
  pieces: readonly Piece[],
  chain: Chain,
  plan: Plan,
  settings: TaskSettings,
): { restored: RestoredState; dropState: string[] } {
  const operators: OperatorSnapshot[] = [];
  let dropped: readonly string[] = [];
  for (const [position, { id, node }] of chain.entries()) {
    const own = pieces.filter(([at]) => at === position);
    const headers = own.filter(([, group]) => group === UNKEYED).map(readHeader);
    if (headers.length === 0) continue;
    const { kind, sources } = headers[0]!;
    dropped = headers[0]!.dropped;
    // Flink has given us just our own key groups, and it does not matter who held them.
    const groups = new Map(own.flatMap(([, group, bytes]) => (group < 0 ? [] : [[group, bytes]])));
    const subtasks = headers
      .toSorted((a, b) => a.subtask - b.subtask)
      .map((header, index) => ({ ...header, groups: index === 0 ? groups : new Map() }));
    operators.push({ id, kind, name: node.name, stateful: true, sources, subtasks });
  }
  // The sources of other chains were there, though their state is not here.
  for (const id of new Set(operators.flatMap(({ sources }) => sources))) {
    if (operators.some((operator) => operator.id === id)) continue;
    operators.push({ id, kind: 'source', name: id, stateful: true, sources: [], subtasks: [] });
  }
  const { keyGroups } = settings;
  const checkpoint: Checkpoint = {
    id: 0,
    time: 0,
    origin: undefined,
    dropped,
    keyGroups,
    operators,
  };
  const restored = matchState(checkpoint, plan, settings);
  return { restored, dropState: stillToDrop(checkpoint, settings.dropState) };
}

function readHeader([, , bytes]: Piece): Header {
  const header = decode(bytes) as Header;
  if (header.version <= VERSION) return header;
  throw mistake(
    'CHECKPOINT_TOO_NEW',
    `The state in Flink's checkpoint has format version ${header.version}, and this Tidemark reads up to ${VERSION}. Upgrade Tidemark.`,
  );
}
