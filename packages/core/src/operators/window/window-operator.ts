import type { Operator, OperatorHost } from '../operator.ts';
import { Evaluator } from './evaluator.ts';
import { FastWindows, suitsFastPath } from './fast/fast-windows.ts';
import { GeneralWindows } from './general/general-windows.ts';
import type { WindowPath, WindowSpec } from './spec.ts';

export function windowOperator(host: OperatorHost, spec: WindowSpec): Operator {
  const evaluator = new Evaluator(host, spec);
  const path: WindowPath = new (suitsFastPath(spec) ? FastWindows : GeneralWindows)(
    host,
    spec,
    evaluator,
  );
  const byClock = spec.assigner.time === 'processing';
  return {
    inputs: [path.input],
    open: () => evaluator.open(),
    onWatermark(watermark) {
      path.onWatermark(watermark);
      // The final watermark follows `finish` anyway. Sent now, it would make the last results late.
      if (!(byClock && watermark === Infinity)) host.output.watermark(watermark);
    },
    finish: () => (byClock ? path.closeAll() : undefined),
    snapshot: () => path.items.snapshot(path.openUntil),
    close: () => evaluator.close(),
  };
}
