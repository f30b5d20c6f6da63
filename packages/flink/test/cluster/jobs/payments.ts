/** The job of the kill tests, slowed down. Its source of rates ends at once. */
import { defineJob } from 'tidemark';
import { fileSource, jsonLines } from 'tidemark/connectors';
import { buildKillJob } from '../../../../../test/support/kill/job.ts';
import { FILES, PERIOD, type Payment } from '../../../../../test/support/kill/workload.ts';
import { trickling } from './gates.ts';

export default defineJob(
  (env) => {
    const payments = fileSource(FILES, { format: jsonLines<Payment>() });
    buildKillJob(env, '.', trickling(payments, PERIOD + 100));
  },
  { restart: { strategy: 'fixed', delay: '200ms' } },
);
