import { SOURCE_FORMATS, type SourceFormat, type SourceSpec } from '../../spec/pipeline/source.js';
import type { Environment } from '../environment.js';
import { type FileProfile, PROFILE_VERSION, type SourceFile } from '../formats/common/profile.js';
import { detectFormat } from '../formats/detect-format.js';
import { FORMATS } from '../formats/readers.js';
import { holdFiles } from '../storage/held-files.js';

async function formatOf(file: SourceFile, source: SourceSpec, env: Environment): Promise<SourceFormat> {
  return SOURCE_FORMATS.find((known) => known === source.format) ?? detectFormat(file, env);
}

/**
 * Finds a file's format, columns and row ranges. These depend only on the file's bytes and `source`. Large text that
 * must be decoded is cut into ranges only if there is a `folder` to keep the decoded copy in.
 */
export async function inspectFile(
  file: SourceFile,
  source: SourceSpec,
  env: Environment,
  folder?: string,
): Promise<FileProfile> {
  const format = await formatOf(file, source, env);
  const contents = await (await FORMATS[format]()).inspect(file, { ...source, format }, env, folder);
  return { version: PROFILE_VERSION, file, format, ...contents };
}

export type Inspector = (file: SourceFile, source: SourceSpec) => Promise<FileProfile>;

/** Gives the same profiles as `inspectFile` for these small files, but reads each once, and shares queries among them. */
export async function inspectorOfPack(files: SourceFile[], source: SourceSpec, given: Environment): Promise<Inspector> {
  const env = { ...given, storage: await holdFiles(given.storage, files) };
  const formats = new Map<SourceFile, SourceFormat>();
  for (const file of files) formats.set(file, await formatOf(file, source, env));
  const known = new Map<SourceFile, FileProfile>();
  const parquet = files.filter((file) => formats.get(file) === 'parquet');
  if (parquet.length > 0) {
    const { inspectParquet } = await import('../formats/parquet/inspect.js');
    // After a failure each file is inspected alone, so that the error names the right one.
    for (const [at, contents] of (await inspectParquet(parquet, env).catch(() => [])).entries())
      known.set(parquet[at], { version: PROFILE_VERSION, file: parquet[at], format: 'parquet', ...contents });
  }
  return async (file, settings) =>
    known.get(file) ?? inspectFile(file, { ...settings, format: formats.get(file) }, env);
}
