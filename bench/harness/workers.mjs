/**
 * Times `start(flags)` on one-thread Temporal workers, which all share the machine. The server is a standing service,
 * so its start is not timed. The workers' is.
 */
export async function withWorkers(job, count, workerFlags, start) {
  const { startTemporal } = await import('../../test/support/temporal.js');
  const server = await startTemporal();
  try {
    const fleet = server.fleet();
    return await job.timed(async () => (await Promise.all([start(fleet.flags), fleet.workers(count, workerFlags)]))[0]);
  } finally {
    await server.stop();
  }
}
