// Compiles the AssemblyScript kernels, and derives `#kernel-layouts` from them: the numbers that the host must agree on.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './stamp.mjs';

const MEMORY = { initial: 16, maximum: 65_536, shared: true };
const output = (name) => join(root, 'dist/kernels', name);

/** Each `@unmanaged` class, as a `RecordLayout` of kernels/wasm/records.ts. */
function recordsOf(program) {
  const classes = [...program.elementsByName.values()].filter(
    ({ internalName, declaration }) =>
      internalName.startsWith('kernels/') && declaration.decorators?.some(({ name }) => name.text === 'unmanaged'),
  );
  return classes.map((prototype) => {
    const { members, nextMemoryOffset: bytes } = program.resolver.resolveClass(prototype, null);
    const fields = [...members.values()].map(({ instance }) => instance).filter((member) => member?.isField);
    const byField = (describe) => Object.fromEntries(fields.map((field) => [field.name, describe(field)]));
    const at = byField(({ memoryOffset, type }) => memoryOffset / type.byteSize);
    const types = byField(({ type }) => `${type.isFloatValue ? 'f' : 'i'}${type.size}`);
    return [`${prototype.name}Record`, { bytes, words: bytes / 4, at, types }];
  });
}

/** The constants and enums that kernels/assembly/index.ts exports. The module names an enum's member `Enum.member`. */
function constantsOf(binary) {
  const imports = { env: { memory: new WebAssembly.Memory(MEMORY) } };
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(binary), imports);
  const [constants, enums] = [{}, {}];
  for (const [path, exported] of Object.entries(exports)) {
    if (!(exported instanceof WebAssembly.Global)) continue;
    const [name, member] = path.split('.');
    if (member) enums[name] = { ...enums[name], [member]: exported.value };
    else constants[name] = exported.value;
  }
  return { constants: Object.entries(constants), enums: Object.entries(enums) };
}

function writeLayouts(records, { constants, enums }) {
  const values = [...records, ...constants];
  const names = [...values, ...enums].map(([name]) => name);
  const repeated = names.find((name, at) => names.indexOf(name) !== at);
  if (repeated) throw new Error(`Two declarations in kernels/assembly both give ${repeated}. Rename one.`);
  const membersOf = (members) => Object.entries(members).map(([member, value]) => `${member} = ${value}`);
  const code = [...values, ...enums].map(([name, value]) => `export const ${name} = ${JSON.stringify(value)};\n`);
  const types = [
    ...records.map(([name, layout]) => `export declare const ${name}: ${JSON.stringify(layout)};\n`),
    ...constants.map(([name]) => `export declare const ${name}: number;\n`),
    ...enums.map(([name, members]) => `export declare enum ${name} { ${membersOf(members).join(', ')} }\n`),
  ];
  writeFileSync(output('layouts.js'), code.join(''));
  writeFileSync(output('layouts.d.ts'), types.join(''));
}

export async function compileKernels() {
  const { default: asc } = await import('assemblyscript/asc');
  let program;
  const keepProgram = {
    afterInitialize(initialized) {
      program = initialized;
    },
  };
  const { error } = await asc.main(
    [
      ...['kernels/assembly/index.ts', '--baseDir', root],
      ...['--outFile', 'dist/kernels/kernels.wasm', '--bindings', 'raw'],
      ...['-O3', '--noAssert', '--runtime', 'stub', '--use', 'abort=', '--enable', 'simd,threads'],
      // Keeps the functions' names, for profiles and stack traces.
      '--debug',
      // Vectors pass between kernels' own functions, never to JavaScript.
      ...['--disableWarning', '112'],
      ...['--importMemory', '--sharedMemory'],
      ...['--initialMemory', `${MEMORY.initial}`, '--maximumMemory', `${MEMORY.maximum}`],
    ],
    { stdout: process.stderr, stderr: process.stderr, transforms: [keepProgram] },
  );
  if (error) throw error;
  // Only the types of the generated bindings are used.
  rmSync(output('kernels.js'));
  writeLayouts(recordsOf(program), constantsOf(readFileSync(output('kernels.wasm'))));
}
