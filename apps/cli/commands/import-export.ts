import { createEnvironment, storeOf } from '../../../activities/environment.js';
import type { FileFormat } from '../../../activities/export-model.js';
import { importModel } from '../../../activities/import-model.js';
import { hasSparkModel } from '../../../data/registry/model-folder.js';
import { anchorReference, findModel } from '../../../data/registry/reference.js';
import { resolveUri } from '../../../data/storage/uri.js';
import { EmberlineError } from '../../../spec/errors.js';
import { nameFromPath } from '../../../spec/text/names.js';
import { quotedList } from '../../../spec/text/wording.js';
import type { Flags } from '../flags/common.js';
import { shownPath } from '../output/summary.js';
import type { Terminal } from '../output/terminal.js';

interface ImportFlags extends Flags {
  name?: string;
  features?: string[];
  sample?: string;
}

export async function importParts(parts: string[], flags: ImportFlags, terminal: Terminal): Promise<void> {
  const env = createEnvironment({ threads: 1, ...terminal.briefHooks });
  const sources = parts.map((part) => resolveUri(process.cwd(), part));
  const { name = nameFromPath(sources[sources.length - 1]), features } = flags;
  const sample =
    flags.sample === undefined ? undefined : await (await import('./sample-fields.js')).sampleFields(flags.sample, env);
  const imported = await importModel({ sources, name, store: storeOf(flags), features, sample }, env);
  terminal.answer(
    flags,
    imported,
    `Imported ${name}@${imported.version}, a ${imported.type}, into ${shownPath(imported.uri)}\n`,
  );
}

const ENDINGS = { spark: '-spark', onnx: '.onnx', lightgbm: '.txt' };

export async function exportModel(
  reference: string,
  flags: Flags & { format: 'spark' | FileFormat; out?: string },
  terminal: Terminal,
): Promise<void> {
  const env = createEnvironment({ threads: 1, ...terminal.briefHooks });
  const { storage } = env;
  const { name, version, uri } = await findModel(
    storage,
    storeOf(flags),
    await anchorReference(storage, process.cwd(), reference),
  );
  const { format } = flags;
  if (await hasSparkModel(storage, uri)) {
    throw new EmberlineError(
      'BAD_CALL',
      format === 'spark'
        ? `${uri} is in Spark's format already. Give one of Emberline's, such as ${name}@1 in the store.`
        : `${uri} is in Spark's format, which has no column types. Run models import on it, and export the result.`,
    );
  }
  const out = resolveUri(process.cwd(), flags.out ?? [name, version].filter(Boolean).join('-') + ENDINGS[format]);
  const { exportToFile, exportToSpark } = await import('../../../activities/export-model.js');
  const written = { name, version, format, out };
  if (format === 'spark') {
    await exportToSpark(uri, out, env);
    terminal.answer(flags, written, `Wrote ${shownPath(out)}. Load it with PipelineModel.load.\n`);
    return;
  }
  const inputs = await exportToFile(uri, format, out, env);
  terminal.answer(
    flags,
    { ...written, inputs },
    `Wrote ${shownPath(out)}. Its inputs are ${quotedList(inputs, 50)}.\n`,
  );
}
