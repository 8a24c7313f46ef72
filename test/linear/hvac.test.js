import { readFileSync } from 'node:fs';
import { tableFromArrays } from 'apache-arrow';
import { expect } from 'vitest';
import * as emberline from '../../apps/library/index.js';
import { dataPath, testWithData } from '../support/needs.js';
import { largestGap } from './support.js';

const SYSTEMS = ['20 25', '4 15', '16 9', '9 22', '17 10', '7 22'];
/** As Azure's Spark tutorial prints them. */
const PRINTED = [0.5001, 0.4984, 0.5215, 0.5451, 0.5075, 0.4985];

for (const solver of ['auto', 'l-bfgs']) {
  testWithData(`ten iterations of ${solver} give the HVAC tutorial's probabilities`, async () => {
    const lines = readFileSync(dataPath('hvac/HVAC.csv'), 'utf8')
      .trim()
      .split(/[\r\n]+/);
    const rows = lines.slice(1).map((line) => line.split(','));
    const table = tableFromArrays({
      SystemInfo: rows.map((row) => `${row[4]} ${row[5]}`),
      label: Int32Array.from(rows, (row) => Number(row[3]) > Number(row[2])),
    });
    const model = await emberline.fit(table, {
      features: [
        { type: 'Tokenizer', inputCol: 'SystemInfo', outputCol: 'words' },
        { type: 'HashingTF', inputCol: 'words', outputCol: 'features' },
      ],
      model: { type: 'LogisticRegression', maxIter: 10, regParam: 0.01, fitIntercept: false, solver },
    });
    const predictions = await model.predict(SYSTEMS.map((SystemInfo) => ({ SystemInfo })));
    const hot = predictions.map(({ probability }) => probability[1]);
    expect(largestGap(PRINTED, hot)).toBeLessThan(1e-4);
  });
}
