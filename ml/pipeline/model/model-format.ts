import { createHash } from 'node:crypto';
import { EmberlineError, messageOf } from '../../../spec/errors.js';
import { decodePlain, type EncodedPlain, encodePlain } from '../../../spec/plain.js';
import { pathText, validate } from '../../../spec/problems.js';
import { type SavedModel, savedModelSchema } from './saved-model.js';

const FORMAT = 'emberline-model';
const FORMAT_VERSION = 3;
/** The types of head that there were before version 3. */
const EARLIER_HEADS = ['linear', 'trees', 'kmeans'];

/** The lowest version that has all of the model's parts, so that earlier releases load what they can and refuse the rest. */
function formatVersionOf({ reading, positive, decision, loss, outputCols, head, stages, profile }: SavedModel): number {
  const hasNewStage = stages.some(
    (stage) => stage.type === 'TargetEncoder' || (stage.type === 'CountVectorizer' && stage.automatic),
  );
  if (hasNewStage || profile?.columns.some((column) => 'isTime' in column)) return 3;
  if (positive !== undefined || decision || loss || outputCols || !EARLIER_HEADS.includes(head.type)) return 3;
  return reading ? 2 : 1;
}

/** model.json, as docs/saved-model.md describes it. */
interface ModelJson {
  format: typeof FORMAT;
  formatVersion: number;
  digest: string;
  checksum: string;
  model: unknown;
}

function hashOf({ json, bytes }: EncodedPlain): string {
  return `sha256:${createHash('sha256').update(JSON.stringify(json)).update(bytes).digest('hex')}`;
}

export function hashOfPlain(value: unknown): string {
  return hashOf(encodePlain(value));
}

/** Covers what was learned, and nothing of where or when. */
export function digestOf(model: SavedModel): string {
  const { stages, featuresCol, classes, threshold, thresholds, head, decision } = model;
  // Which class is positive changes the scores only through a decision.
  const positive = decision && model.positive;
  return hashOfPlain({ stages, featuresCol, classes, threshold, thresholds, head, decision, positive });
}

export function encodeModel(model: SavedModel): { description: string; weights: Uint8Array; digest: string } {
  const encoded = encodePlain(model);
  const digest = digestOf(model);
  const description: ModelJson = {
    format: FORMAT,
    formatVersion: formatVersionOf(model),
    digest,
    checksum: hashOf(encoded),
    model: encoded.json,
  };
  return { description: `${JSON.stringify(description, null, 1)}\n`, weights: encoded.bytes, digest };
}

/** `place` names the model in errors. */
export function decodeModel(
  files: { description: string; weights: Uint8Array },
  place: string,
): { model: SavedModel; digest: string } {
  const damaged = (cause: string): EmberlineError =>
    new EmberlineError('BAD_MODEL', `The model in ${place} is damaged: ${cause}. Copy it again, or train it again.`);
  let description: Partial<ModelJson> | null;
  try {
    description = JSON.parse(files.description) as Partial<ModelJson> | null;
  } catch {
    throw damaged('model.json is cut short or is not JSON');
  }
  if (description?.format !== FORMAT) throw damaged('model.json does not describe an Emberline model');
  if (!Array.from({ length: FORMAT_VERSION }, (_, at) => at + 1).includes(description.formatVersion as number)) {
    throw new EmberlineError(
      'UNSUPPORTED',
      `The model in ${place} has format version ${JSON.stringify(description.formatVersion)}, and this release reads ` +
        `versions up to ${FORMAT_VERSION}. Upgrade Emberline.`,
    );
  }
  const encoded = { json: description.model ?? null, bytes: files.weights };
  let plain: unknown;
  try {
    plain = decodePlain(encoded);
  } catch (error) {
    throw damaged(`weights.bin does not match model.json (${messageOf(error)})`);
  }
  const checked = validate(savedModelSchema, plain);
  if ('problems' in checked) {
    const [{ path, message }] = checked.problems;
    throw damaged(`${pathText(['model', ...path])} ${message.replace(/\.( Use one of .*)?$/, '')}`);
  }
  if (hashOf(encoded) !== description.checksum) throw damaged('its files do not match their checksum');
  // Of the model as it was saved, before the schema has filled in anything.
  const digest = digestOf(plain as SavedModel);
  if (digest !== description.digest) throw damaged('the digest in model.json is not that of the model');
  return { model: checked.value, digest };
}
