import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { watchMemory } from './memory.mjs';
import { pythonCommand } from './peers.mjs';
import { benchFolder } from './places.mjs';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM'];
const THREAD_SETTINGS = [
  ...['OMP', 'OPENBLAS', 'MKL', 'NUMEXPR'].map((library) => `${library}_NUM_THREADS`),
  'POLARS_MAX_THREADS',
];
const TICKS_A_SECOND = 100;

/** The processor time of the child processes that have ended. Only Linux tells it. */
function childSeconds() {
  if (process.platform !== 'linux') return undefined;
  const [user, system] = readFileSync('/proc/self/stat', 'latin1').split(') ').at(-1).split(' ').slice(13, 15);
  return (Number(user) + Number(system)) / TICKS_A_SECOND;
}

async function runProcess([program, ...args], job) {
  const env = {
    ...process.env,
    ...Object.fromEntries(THREAD_SETTINGS.map((name) => [name, String(job.threads)])),
    EMBERLINE_BENCH_JOB: JSON.stringify(job),
  };
  const before = childSeconds();
  const start = performance.now();
  const child = spawn(program, args, { cwd: job.scratch, env, stdio: ['ignore', 'pipe', 'pipe'] });
  const stopWatching = watchMemory(child.pid);
  const abandon = () => {
    child.kill('SIGKILL');
    rmSync(job.scratch, { recursive: true, force: true, maxRetries: 3 });
    process.exit(130);
  };
  for (const signal of STOP_SIGNALS) process.once(signal, abandon);
  try {
    const [stdout, stderr, [code, signal]] = await Promise.all([
      text(child.stdout),
      text(child.stderr),
      once(child, 'close'),
    ]);
    const seconds = (performance.now() - start) / 1000;
    if (code !== 0) throw new Error(`ended with ${signal ?? `exit code ${code}`}\n${(stdout + stderr).slice(-3000)}`);
    if (process.env.EMBERLINE_BENCH_VERBOSE) process.stderr.write(stdout + stderr);
    const coresBusy = before === undefined ? undefined : (childSeconds() - before) / seconds;
    return { stdout, seconds, coresBusy, peakBytes: stopWatching() };
  } finally {
    stopWatching();
    for (const signal of STOP_SIGNALS) process.off(signal, abandon);
  }
}

/** One run of one contender, in a process and a scratch folder of its own. */
export async function runTrial(benchCase, name, setting) {
  const contender = benchCase.contenders[name];
  const scratch = mkdtempSync(join(tmpdir(), 'emberline-bench-'));
  const job = { ...setting, params: contender.params, scratch, reportFile: join(scratch, 'report.json') };
  try {
    if (contender.command) {
      const { stdout, ...whole } = await runProcess(await contender.command(job), job);
      return { ...whole, ...(await contender.read?.(stdout, job)) };
    }
    const command = contender.python
      ? pythonCommand(join('peers', contender.python))
      : [process.execPath, join(benchFolder, 'harness/contender.mjs'), benchCase.file, benchCase.name, name];
    const { seconds, coresBusy, peakBytes } = await runProcess(command, job);
    return {
      peakBytes,
      ...(contender.whole && { seconds, coresBusy }),
      ...JSON.parse(readFileSync(job.reportFile, 'utf8')),
    };
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
