import type { Gpu } from './gpu.js';
import type { Shader } from './shader.js';

// GPUBufferUsage.MAP_READ with COPY_DST, and GPUMapMode.READ, which Node does not have as globals.
const STAGING = 1 | 8;
const MAP_READ = 1;

/** Work for one submission. It runs in the order given. */
export class Commands {
  private encoder: GPUCommandEncoder;
  private readonly temporaries: GPUBuffer[] = [];
  private readonly laterReads: { buffer: GPUBuffer; bytes: number; take(bytes: ArrayBuffer): void }[] = [];

  constructor(private readonly gpu: Gpu) {
    this.encoder = gpu.guarded(() => gpu.device.createCommandEncoder());
  }

  /** Destroys the buffer once these commands have run. */
  temporary(buffer: GPUBuffer): GPUBuffer {
    this.temporaries.push(buffer);
    return buffer;
  }

  /** `job` is the shader's fields, then its lists. */
  run(shader: Shader, tasks: number, job: ArrayLike<number>, buffers: readonly GPUBuffer[]): void {
    if (tasks === 0) return;
    const { gpu } = this;
    const words = new Uint32Array(1 + job.length);
    words[0] = tasks;
    words.set(job, 1);
    const entries = [this.temporary(gpu.upload(words)), ...buffers].map((buffer, binding) => ({
      binding,
      resource: { buffer },
    }));
    gpu.guarded(() => {
      const pipeline = gpu.pipelineOf(shader);
      const pass = this.encoder.beginComputePass();
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, gpu.device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }));
      pass.dispatchWorkgroups(Math.min(tasks, gpu.limits.workgroups));
      pass.end();
    });
    gpu.traffic.dispatches.set(shader.name, (gpu.traffic.dispatches.get(shader.name) ?? 0) + 1);
  }

  copy(from: GPUBuffer, start: number, to: GPUBuffer, at: number, bytes: number): void {
    this.gpu.guarded(() => this.encoder.copyBufferToBuffer(from, start, to, at, bytes));
  }

  clear(buffer: GPUBuffer): void {
    this.gpu.guarded(() => this.encoder.clearBuffer(buffer));
  }

  /** Submits what there is and waits for it, so that its temporaries make room for more. */
  async flush(): Promise<void> {
    const { gpu } = this;
    this.submit();
    await gpu.confirm(gpu.device.queue.onSubmittedWorkDone());
  }

  /** Gives `take` the start of a buffer along with the next `read`, which saves waiting for the device twice. */
  readWithNext(buffer: GPUBuffer, bytes: number, take: (bytes: ArrayBuffer) => void): void {
    this.laterReads.push({ buffer, bytes, take });
  }

  /** Does what `readWithNext` asked for, if no `read` has. */
  async readRest(): Promise<void> {
    if (this.laterReads.length > 0) await this.read(this.laterReads[0].buffer, 0, []);
  }

  /** Submits, and gives `bytes` from each of `starts` in the buffer, end to end. */
  async read(buffer: GPUBuffer, bytes: number, starts: readonly number[] = [0]): Promise<ArrayBuffer> {
    const { gpu } = this;
    const own = bytes * starts.length;
    let total = own;
    const later = this.laterReads.splice(0).map((read) => {
      total += read.bytes;
      return { ...read, at: total - read.bytes };
    });
    const staging = gpu.buffer(total, STAGING);
    try {
      for (const [at, start] of starts.entries()) this.copy(buffer, start, staging, at * bytes, bytes);
      for (const read of later) this.copy(read.buffer, 0, staging, read.at, read.bytes);
      this.submit();
      await gpu.confirm(staging.mapAsync(MAP_READ));
      gpu.traffic.readBytes += total;
      const mapped = gpu.guarded(() => staging.getMappedRange());
      for (const read of later) read.take(mapped.slice(read.at, read.at + read.bytes));
      return mapped.slice(0, own);
    } finally {
      staging.destroy();
    }
  }

  private submit(): void {
    const { gpu } = this;
    gpu.guarded(() => {
      gpu.device.queue.submit([this.encoder.finish()]);
      this.encoder = gpu.device.createCommandEncoder();
    });
    gpu.traffic.submissions++;
    for (const buffer of this.temporaries.splice(0)) buffer.destroy();
  }
}
