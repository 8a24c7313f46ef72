// The process of a contender that is a function in a case file.
import { writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';

const [file, caseName, contenderName] = process.argv.slice(2);
const job = JSON.parse(process.env.EMBERLINE_BENCH_JOB);
const { default: cases } = await import(pathToFileURL(file).href);

let seconds;
let processorSeconds = 0;
async function timed(work) {
  const start = performance.now();
  const before = process.cpuUsage();
  const result = await work();
  const { user, system } = process.cpuUsage(before);
  processorSeconds += (user + system) / 1e6;
  seconds = (seconds ?? 0) + (performance.now() - start) / 1000;
  return result;
}

const report = await cases.find(({ name }) => name === caseName).contenders[contenderName].run({ ...job, timed });
const coresBusy = seconds && processorSeconds / seconds;
writeFileSync(job.reportFile, JSON.stringify({ seconds, coresBusy, ...report }));
process.exit(0);
