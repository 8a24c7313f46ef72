import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';

export interface Adapter {
  name: string;
  /** It runs on the CPU, as SwiftShader does. */
  isSoftware: boolean;
}

export type AdapterSearch = { adapter: Adapter } | { adapter?: undefined; reason: string };

type AdapterInfo = Pick<GPUAdapterInfo, 'vendor' | 'device' | 'description' | 'isFallbackAdapter'>;

export const ADAPTER_OPTIONS = { powerPreference: 'high-performance' } as const;
const SOFTWARE = /swiftshader|llvmpipe|lavapipe|basic.render/i;
const SEARCH_MS = 20_000;

const SEARCH = `
  const gpu = (await import(process.argv[1])).create([]);
  const info = (await gpu.requestAdapter(${JSON.stringify(ADAPTER_OPTIONS)}))?.info;
  const fields = ['vendor', 'device', 'description', 'isFallbackAdapter'];
  const found = info ? Object.fromEntries(fields.map((field) => [field, info[field]])) : null;
  process.stdout.write('\\n' + JSON.stringify(found), () => process.exit(0));`;

export function adapterOf({ vendor, device, description, isFallbackAdapter }: AdapterInfo): Adapter {
  const name = `${vendor} ${device.replace(/-+$/, '')} (${description})`;
  return { name, isSoftware: isFallbackAdapter || SOFTWARE.test(name) };
}

/** Looks in a process of its own, because Dawn prints its own warnings and a bad driver can crash or hang. */
export async function findAdapter(): Promise<AdapterSearch> {
  let entry: string;
  try {
    entry = pathToFileURL(createRequire(import.meta.url).resolve('webgpu')).href;
  } catch {
    return { reason: 'the optional package "webgpu" is not installed; `npm install --include=optional` adds it' };
  }
  const args = ['--input-type=module', '--eval', SEARCH, entry];
  const options = { timeout: SEARCH_MS, env: { ...process.env, NODE_OPTIONS: '' } };
  return new Promise((resolve) => {
    execFile(process.execPath, args, options, (error, stdout, stderr) => {
      const said = /^(?:\w*Error|Warning): (.+)$/m.exec(stderr)?.[1].trim();
      const detail = said ? ` (${said})` : '';
      if (error) return resolve({ reason: `the package "webgpu" or the GPU's driver did not start${detail}` });
      const info = JSON.parse(stdout.slice(stdout.lastIndexOf('\n'))) as AdapterInfo | null;
      resolve(info ? { adapter: adapterOf(info) } : { reason: `no WebGPU adapter was found${detail}` });
    });
  });
}
