import type { LinearDevice } from '../../linear/device.js';
import type { Machine } from '../machine.js';
import { WasmCurvatureHistory } from './history.js';
import { WasmLinearPages } from './pages.js';

export function wasmLinearDevice(machine: Machine): LinearDevice {
  return {
    openPages: (budget) => new WasmLinearPages(machine, budget),
    openHistory: (size, capacity) => new WasmCurvatureHistory(machine, size, capacity),
  };
}
