// One file, so that one broker serves all the cases.
/* oxlint-disable vitest/valid-describe-callback -- each callback is an imported function */
import { describe } from 'vitest';
import { contractCases } from './contract.cases.ts';
import { useBroker } from './fixture.ts';
import { offsetCases } from './offsets.cases.ts';
import { recoveryCases } from './recovery.cases.ts';
import { securityCases } from './security.cases.ts';
import { sinkCases } from './sink.cases.ts';
import { sourceCases } from './source.cases.ts';
import { timeCases } from './time.cases.ts';

const options = { timeout: 60_000 };

useBroker();
describe('reading', options, sourceCases);
describe('offsets', options, offsetCases);
describe('event time and backpressure', options, timeCases);
describe('writing', options, sinkCases);
describe('TLS and SASL', options, securityCases);
describe('contracts', options, contractCases);
describe('crashes', recoveryCases);
