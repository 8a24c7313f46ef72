import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';

/** `test` where a part is there. Where it is not, the test skips and names the part; in CI it fails. */
export function testWith(part, present) {
  if (present) return test;
  return (name) =>
    test(name, ({ skip }) => {
      if (process.env.CI) throw new Error(`${part} is missing`);
      skip(`${part} is missing`);
    });
}

const dataFolder = process.env.EMBERLINE_TEST_DATA;

export const testWithData = testWith('the folder in EMBERLINE_TEST_DATA', dataFolder && existsSync(dataFolder));

export function dataPath(name) {
  return join(dataFolder ?? '', name);
}
