/**
 * Strict mode reports what one thread forgives but a checkpoint or a second thread would not. It
 * wraps the operators and the network from outside, so production pays nothing for it.
 */
import type {
  Emit,
  Operator,
  OperatorHost,
  Plan,
  PlannedEdge,
  PlannedOperator,
  TaskSettings,
} from '#engine';
import { BroadcastCopy, type BroadcastHistory } from './broadcast-copies.ts';
import { guardFunction } from './function-guard.ts';
import { copyingNetwork, mayBeShared, sharedRecordWatch, type SharedRecords } from './records.ts';
import { StateCheck } from './state.ts';

type Logic = (host: OperatorHost) => Operator;

/** The plan and settings of the same job, with every check on. The given ones are not changed. */
export function applyStrictness<S extends TaskSettings>(plan: Plan, settings: S): [Plan, S] {
  const shared: SharedRecords = new WeakSet();
  const known = new Map<PlannedEdge, boolean>();
  const strict = mapLogic(plan, (planned) => {
    const { logic, kind, stateful, inputs } = planned.node;
    let wrapped = kind === 'process' ? withGuardedFunction(logic) : logic;
    if (stateful && inputs.length > 0 && kind !== 'sink') wrapped = withCheckedState(wrapped);
    if (!planned.incoming.some((edge) => mayBeShared(edge, known))) return wrapped;
    return (host) => wrapInputs(wrapped(host), sharedRecordWatch(host, planned, shared));
  });
  const createNetwork = () => copyingNetwork(settings.createNetwork(), shared);
  return [strict, { ...settings, createNetwork }];
}

function withGuardedFunction(logic: Logic): Logic {
  const history: BroadcastHistory = new Map();
  return (host) => {
    // An attempt makes all its subtasks before any of them gets a record.
    history.clear();
    let copy: BroadcastCopy | undefined;
    host.guard = (fn, states) => {
      if (states.length > 0 && host.parallelism > 1)
        copy = new BroadcastCopy(host, states, history);
      return guardFunction(host, fn, copy);
    };
    const operator = logic(host);
    return copy ? beforeFinish(operator, () => copy!.compare()) : operator;
  };
}

function withCheckedState(logic: Logic): Logic {
  return (host) => {
    const state = new StateCheck(host);
    const checked =
      <A, B>(call: (a: A, b: B) => void) =>
      (a: A, b: B) => {
        call(a, b);
        state.afterCall();
      };
    const setTimer = host.setTimer.bind(host);
    host.setTimer = (time, action) => setTimer(time, checked<void, void>(action));
    const operator = wrapInputs(logic(host), checked);
    const onWatermark = operator.onWatermark?.bind(operator);
    if (onWatermark) operator.onWatermark = checked<number, void>(onWatermark);
    return beforeFinish(operator, () => state.run());
  };
}

function wrapInputs(operator: Operator, wrap: (input: Emit) => Emit): Operator {
  const value = operator.inputs.map((input) => wrap(input));
  return Object.defineProperty(operator, 'inputs', { value, configurable: true });
}

function beforeFinish(operator: Operator, check: () => void): Operator {
  const finish = operator.finish?.bind(operator);
  operator.finish = () => {
    check();
    return finish?.();
  };
  return operator;
}

function mapLogic(plan: Plan, logicOf: (planned: PlannedOperator) => Logic): Plan {
  const operators = plan.operators.map((planned): PlannedOperator => ({
    ...planned,
    node: { ...planned.node, logic: logicOf(planned) },
    incoming: [],
    outgoing: [],
  }));
  const twin = ({ index }: PlannedOperator) => operators[index]!;
  for (const original of plan.operators.flatMap(({ incoming }) => incoming)) {
    const edge = { ...original, from: twin(original.from), to: twin(original.to) };
    edge.from.outgoing.push(edge);
    edge.to.incoming.push(edge);
  }
  return { ...plan, operators, chains: plan.chains.map((chain) => chain.map(twin)) };
}
