import { workerData } from 'node:worker_threads';
import { type Kernels, kernelTable } from './exports.js';
import { TaskQueue } from './task-queue.js';

export interface ThreadStart {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  queue: SharedArrayBuffer;
  index: number;
  scratch: number;
}

const { module, memory, queue, index, scratch } = workerData as ThreadStart;
const instance = new WebAssembly.Instance(module, { env: { memory } });
(instance.exports as unknown as Kernels).attachThread(index, scratch);
new TaskQueue(kernelTable(instance), memory, queue).serve();
