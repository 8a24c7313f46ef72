import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

const SAMPLE_MILLISECONDS = process.platform === 'linux' ? 20 : 250;
const SAMPLES_BETWEEN_SCANS = 25;

function procFile(pid, name) {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'latin1');
  } catch {
    return ''; // The process has ended.
  }
}

function family(root, processes) {
  const members = [root];
  for (const member of members)
    members.push(...processes.filter(({ parent }) => parent === member).map(({ pid }) => pid));
  return members;
}

/** Linux also keeps each process's own peak, which catches a spike between two samples. */
function linuxSampler(root) {
  let members = [root];
  let samples = 0;
  return () => {
    if (++samples % SAMPLES_BETWEEN_SCANS === 0) {
      const pids = readdirSync('/proc').map(Number).filter(Boolean);
      const parentOf = (pid) => Number(/\) \S (\d+) [^)]*$/.exec(procFile(pid, 'stat'))?.[1]);
      members = family(
        root,
        pids.map((pid) => ({ pid, parent: parentOf(pid) })),
      );
    }
    const statuses = members.map((pid) => procFile(pid, 'status'));
    const bytes = (pattern) => statuses.map((status) => 1024 * Number(pattern.exec(status)?.[1] ?? 0));
    return Math.max(
      bytes(/VmRSS:\s*(\d+)/).reduce((sum, value) => sum + value),
      ...bytes(/VmHWM:\s*(\d+)/),
    );
  };
}

function psSampler(root) {
  return () => {
    const { stdout } = spawnSync('ps', ['-A', '-o', 'pid=,ppid=,rss='], { encoding: 'utf8' });
    const processes = [...(stdout ?? '').matchAll(/(\d+) +(\d+) +(\d+)/g)].map(([, pid, parent, kilobytes]) => ({
      pid: Number(pid),
      parent: Number(parent),
      bytes: 1024 * kilobytes,
    }));
    const members = family(root, processes);
    return processes.reduce((sum, { pid, bytes }) => sum + (members.includes(pid) ? bytes : 0), 0);
  };
}

/** Follows the resident memory of a process and its descendants. The function returned stops, and gives the peak. */
export function watchMemory(pid) {
  const sample = (process.platform === 'linux' ? linuxSampler : psSampler)(pid);
  let peak = 0;
  const timer = setInterval(() => {
    peak = Math.max(peak, sample());
  }, SAMPLE_MILLISECONDS);
  return () => {
    clearInterval(timer);
    return peak || undefined;
  };
}
