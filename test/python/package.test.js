import { join } from 'node:path';
import { expect } from 'vitest';
import { projectRoot } from '../support/cli.js';
import { testWith } from '../support/needs.js';
import { pythonWith } from '../support/python.js';
import { runPython } from './support.js';

const python = pythonWith('pytest', 'pandas', 'polars', 'pyarrow', 'sklearn', 'tqdm');

testWith('Python with the packages in test/requirements.txt', python)(
  "the Python package's own tests pass",
  async () => {
    const args = ['-m', 'pytest', '--quiet', '--tb=short', '-p', 'no:cacheprovider'];
    expect(await runPython(python, args, { cwd: join(projectRoot, 'python') })).toMatch(/^\d+ passed/m);
  },
);
