import { spawnSync } from 'node:child_process';
import { testPython } from '../../scripts/test-python.mjs';

const HAS_MODULES = 'import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))';

/**
 * A Python that can import these modules: the one in EMBERLINE_TEST_PYTHON, or else the one that `npm test` makes from
 * test/requirements.txt. Undefined if neither can.
 */
export function pythonWith(...modules) {
  const hasModules = (python) => spawnSync(python, ['-c', HAS_MODULES, ...modules], { stdio: 'ignore' }).status === 0;
  return [process.env.EMBERLINE_TEST_PYTHON, testPython].filter(Boolean).find(hasModules);
}
