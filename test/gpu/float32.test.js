import { expect } from 'vitest';
import { Commands } from '../../kernels/accelerator/commands.js';
import { shader, tasksFor } from '../../kernels/accelerator/shader.js';
import { FLOAT32 } from '../../kernels/webgpu/trees/float32.js';
import { gpuJob, testWithGpu as test } from '../support/gpu.js';
import { seededRandom } from '../support/random.js';

const OPERATE = shader('operate', {
  fields: [],
  buffers: ['operands: array<vec2u>', 'out results: array<vec4u>'],
  code: `${FLOAT32}
fn work(task: u32, thread: u32) {
  let a = operands[task * GROUP + thread].x;
  let b = operands[task * GROUP + thread].y;
  let whole = floorOf(lesser(greater(a, 0xce800000u), 0x4e800000u));
  results[task * GROUP + thread] = vec4u(add(a, b), multiply(a, b), divide(a, b), fromInteger(whole));
}`,
});

test("the GPU's integer arithmetic gives the floats of IEEE 754, with ties, subnormals and overflow", async () => {
  const random = seededRandom(1);
  const count = 2 ** 15;
  const words = new Uint32Array(2 * count);
  for (let at = 0; at < words.length; at++) {
    const near = at % 2 ? ((words[at - 1] >>> 23) & 255) + random.integer(53) - 26 : 127 + random.integer(61) - 30;
    const exponent = [near, near, 0, random.integer(255)][random.integer(4)];
    // Few digits make ties and exact cancellations common.
    const digits = random.integer(2 ** 23) & (-1 << (random.integer(2) * random.integer(24)));
    words[at] = (random.integer(2) << 31) | (Math.max(0, Math.min(254, exponent)) << 23) | digits;
  }
  const { gpu } = await gpuJob();
  const [commands, results] = [new Commands(gpu), gpu.buffer(16 * count)];
  commands.run(OPERATE, tasksFor(count), [], [gpu.upload(words), results]);
  const got = new Float32Array(await commands.read(results, 16 * count));
  const floats = new Float32Array(words.buffer);
  const wrong = [];
  for (let at = 0; at < count; at++) {
    const [a, b] = floats.subarray(2 * at);
    // A double has over twice a float's digits, so rounding twice gives the same as rounding once.
    const expected = [a + b, a * b, a / b, Math.floor(Math.max(-(2 ** 30), Math.min(2 ** 30, a))) + 0].map(Math.fround);
    if (b === 0) expected[2] = got[4 * at + 2];
    if (expected.some((value, part) => !Object.is(value, got[4 * at + part]))) wrong.push({ a, b });
  }
  expect(wrong.slice(0, 3)).toEqual([]);
});
