import { describe, expect, test } from 'vitest';
import { WAYS_TO_RUN } from '../support/passes.js';
import { fitLinear, mixedData } from './support.js';

const lasso = { regParam: 0.02, elasticNetParam: 0.7 };

describe.each([
  ['l-bfgs', 2, 9001, { solver: 'l-bfgs', regParam: 0.01 }],
  ['OWL-QN on three classes', 3, 5003, { solver: 'l-bfgs', maxIter: 15, ...lasso }],
  ['Newton on a sample', 2, 60_001, {}],
  ['Newton with L1 on three classes', 3, 5003, { solver: 'newton', ...lasso }],
  ['the normal equations', 0, 5003, { solver: 'normal' }],
  ['mini-batches', 0, 5003, { solver: 'sgd', miniBatchFraction: 0.2, maxIter: 6 }],
])('%s', (_name, classCount, rows, settings) => {
  const data = { ...mixedData(rows, classCount), pageRows: Math.ceil(rows / 6.5) };
  const plain = fitLinear(settings, data);

  test.each(Object.entries(WAYS_TO_RUN))('gives the same bits %s', async (_way, options) => {
    const expected = await plain;
    expect(expected.head.coefficients.length).toBeGreaterThan(2);
    expect(await fitLinear(settings, data, options)).toEqual(expected);
  });
});
