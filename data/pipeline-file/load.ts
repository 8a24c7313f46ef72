import { basename, dirname, resolve } from 'node:path';
import type { z } from 'zod';
import { EmberlineError } from '../../spec/errors.js';
import { type Pipeline, pipelineSchema } from '../../spec/pipeline/index.js';
import { pathText, type SettingPath, validate } from '../../spec/problems.js';
import { nameFromPath } from '../../spec/text/names.js';
import { formatCount } from '../../spec/text/wording.js';
import { absoluteReference, anchorReference } from '../registry/reference.js';
import type { Storage } from '../storage/storage.js';
import { joinUri, resolveUri } from '../storage/uri.js';
import { copyAsJson } from './as-json.js';
import type { PipelineDocument } from './document.js';
import { applyOverride } from './overrides.js';
import { applyParams } from './params.js';

const MOST_PROBLEMS_SHOWN = 10;

function problemLine(place: string, path: SettingPath, message: string): string {
  const joint = /^[a-z]+ /.test(message) ? ' ' : ': ';
  return `${place}${pathText(path) || 'The pipeline'}${joint}${message}`;
}

/** The settings with their defaults, or an error that lists what is wrong, each after its `placeOf`. */
export function requireValid<T>(
  schema: z.ZodType<T>,
  value: unknown,
  placeOf: (path: SettingPath) => string = () => '',
): T {
  const checked = validate(schema, value);
  if ('value' in checked) return checked.value;
  // A misspelt key also makes the right one missing, and the misspelling is the cause.
  const misspelt = ({ message }: { message: string }): number => Number(message.startsWith('is not a known key'));
  const problems = checked.problems.toSorted((a, b) => misspelt(b) - misspelt(a));
  const lines = problems
    .slice(0, MOST_PROBLEMS_SHOWN)
    .map(({ path, message }) => problemLine(placeOf(path), path, message));
  throw new EmberlineError('BAD_PIPELINE', lines.join('\n'));
}

/**
 * Checks a pipeline, given as a file's path or as an object, and makes its paths absolute. A path in a file starts at
 * that file; one in an object or an override starts at the working folder.
 */
export async function loadPipeline(given: unknown, overrides: readonly string[], storage: Storage): Promise<Pipeline> {
  const file = typeof given === 'string' ? given : undefined;
  const document: PipelineDocument =
    file === undefined
      ? { value: given, lineOf: () => undefined }
      : await (await import('./document.js')).readDocument(file);
  const folder = file === undefined ? process.cwd() : dirname(resolve(file));
  return checkDocument(document, { file, folder, overridesFolder: process.cwd() }, overrides, storage);
}

export interface PipelineOrigin {
  /** As messages name it. */
  file?: string;
  /** Where the document's relative paths start, and where those of overrides do. */
  folder: string;
  overridesFolder: string;
  /** If true, a bare word that names a saved model is a model's name even if a folder of that name exists. */
  wordsAreNames?: boolean;
}

export async function checkDocument(
  document: PipelineDocument,
  { file, folder, overridesFolder, wordsAreNames }: PipelineOrigin,
  overrides: readonly string[],
  storage: Storage,
): Promise<Pipeline> {
  const written: unknown = copyAsJson(document.value);
  const overridden = overrides.map((override) => pathText(applyOverride(written, override)));
  const overrideOf = (path: SettingPath): string | undefined =>
    overridden.find((setting) => `${pathText(path)}.`.startsWith(`${setting}.`));

  const isMap = typeof written === 'object' && written !== null && !Array.isArray(written);
  const named = isMap
    ? { name: nameFromPath(file === undefined ? '' : joinUri(folder, basename(file))), ...written }
    : written;
  const placeOf = (path: SettingPath): string => {
    if (overrideOf(path) !== undefined) return `--set ${overrideOf(path)}: `;
    const line = document.lineOf(path);
    return file === undefined ? '' : `${file}${line ? `, line ${formatCount(line)}` : ''}: `;
  };
  const pipeline = requireValid(pipelineSchema, named, placeOf);
  // A pipeline that is sent to a worker has had its paths filled already, so their parameters look unused there.
  const mustBeUsed = (name: string): boolean => !wordsAreNames || overrideOf(['params', name]) !== undefined;
  applyParams(pipeline, mustBeUsed, (path, message) => {
    throw new EmberlineError('BAD_PIPELINE', problemLine(placeOf(path), path, message));
  });

  const baseOf = (...path: PropertyKey[]): string => (overrideOf(path) === undefined ? folder : overridesFolder);
  for (const [name, source] of Object.entries(pipeline.sources)) {
    source.path = resolveUri(baseOf('sources', name, 'path'), source.path);
  }
  const { outputs = [], model, score, evaluate } = pipeline;
  for (const [at, output] of outputs.entries()) output.out = resolveUri(baseOf('outputs', at, 'out'), output.out);
  if (score) score.out = resolveUri(baseOf('score', 'out'), score.out);
  const anchored = async (reference: string, ...path: PropertyKey[]): Promise<string> =>
    wordsAreNames
      ? absoluteReference(baseOf(...path), reference)
      : anchorReference(storage, baseOf(...path), reference);
  if (score?.models)
    score.models = await Promise.all(score.models.map((each, at) => anchored(each, 'score', 'models', at)));
  if (model && 'continueFrom' in model && model.continueFrom !== undefined) {
    model.continueFrom = await anchored(model.continueFrom, 'model', 'continueFrom');
  }
  if (evaluate) evaluate.model = await anchored(evaluate.model, 'evaluate', 'model');
  return pipeline;
}
