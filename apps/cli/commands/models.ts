import { createEnvironment, storeOf } from '../../../activities/environment.js';
import { readModel } from '../../../activities/read-model.js';
import { ModelAlias } from '../../../data/registry/aliases.js';
import { deleteVersion, describeVersions, type VersionEntry } from '../../../data/registry/catalogue.js';
import { findRegistered } from '../../../data/registry/reference.js';
import { setTag } from '../../../data/registry/tags.js';
import {
  findVersion,
  MODEL_FILES,
  type ModelVersion,
  modelNames,
  versionNumbers,
  versionOf,
} from '../../../data/registry/versions.js';
import { createStorage } from '../../../data/storage/create-storage.js';
import { EmberlineError } from '../../../spec/errors.js';
import { quotedList, tagsText } from '../../../spec/text/wording.js';
import { modelOf } from '../../library/model.js';
import type { Flags } from '../flags/common.js';
import { figure } from '../output/figures.js';
import { labelledLines, mainMetricText, metricsText, shownPath } from '../output/summary.js';
import { plainTable } from '../output/table.js';
import type { Terminal } from '../output/terminal.js';

const storage = createStorage();

const find = (reference: string, flags: Flags): Promise<ModelVersion> =>
  findRegistered(storage, storeOf(flags), reference);

async function entryOf({ name, version }: ModelVersion, flags: Flags): Promise<VersionEntry> {
  return (await describeVersions(storage, storeOf(flags), name, [version]))[0];
}

export async function list(only: string | undefined, flags: Flags, terminal: Terminal): Promise<void> {
  const store = storeOf(flags);
  const names = only === undefined ? await modelNames(storage, store) : [only];
  const entries: VersionEntry[] = [];
  for (const name of names) entries.push(...(await describeVersions(storage, store, name)));
  // This throws the usual error for an unknown name.
  if (only !== undefined && entries.length === 0) await findVersion(storage, store, only);
  for (const message of entries.flatMap(({ damage = [] }) => damage)) terminal.reporter.warn(message);
  const rows = entries.map((entry) => [
    `${entry.name}@${entry.version}${entry.damage ? ' (damaged)' : ''}`,
    entry.aliases.join(', '),
    entry.type ?? '',
    mainMetricText(entry.metrics),
    entry.createdAt?.replace(/\.\d+/, '') ?? '',
    tagsText(entry.tags),
  ]);
  const table = plainTable(['model', 'aliases', 'type', 'metric', 'saved', 'tags'], rows);
  terminal.answer(flags, entries, rows.length > 0 ? table : `There are no models in ${shownPath(store)}.\n`);
}

export async function show(reference: string, flags: Flags, terminal: Terminal): Promise<void> {
  const entry = await entryOf(await find(reference, flags), flags);
  const saved = await readModel(storage, entry.uri);
  for (const message of entry.damage ?? []) terminal.reporter.warn(message);
  if (entry.digest !== undefined && entry.digest !== saved.digest) {
    terminal.reporter.warn(
      `The digest in version.json is not that of the model in ${entry.uri}. One of them was changed: restore it from a backup.`,
    );
  }
  const { type, inputs, classes, importances } = await modelOf(saved.model, createEnvironment({ threads: 1 }));
  const stages = [...new Set(saved.model.stages.map((stage) => stage.type))];
  const text = labelledLines([
    ['Model', `${entry.name}@${entry.version}, a ${type}, in ${shownPath(entry.uri)}`],
    ['Aliases', entry.aliases.join(', ')],
    ['Tags', tagsText(entry.tags)],
    ['Run', entry.metrics ? entry.runId : undefined],
    ['Data', entry.data?.map(shownPath).join(', ')],
    ['Metrics', entry.metrics && metricsText(entry.metrics)],
    ['Inputs', quotedList(inputs, 50)],
    ['Stages', stages.join(', ')],
    ['Classes', classes && quotedList(classes.map(String))],
    [
      'Gain',
      importances
        ?.slice(0, 10)
        .map(({ feature, importance }) => `${feature} ${figure(importance)}`)
        .join(', '),
    ],
    ['Digest', saved.digest],
  ]);
  terminal.answer(flags, { ...entry, type, digest: saved.digest, inputs, stages, classes, importances }, text);
}

export async function tag(
  reference: string,
  tags: string[],
  flags: Flags & { remove?: boolean },
  terminal: Terminal,
): Promise<void> {
  const version = await find(reference, flags);
  for (const each of tags) {
    const [key, ...value] = each.split('=');
    await setTag(storage, version, key, flags.remove ? undefined : value.join('='));
  }
  const entry = await entryOf(version, flags);
  terminal.answer(
    flags,
    entry,
    `${entry.name}@${entry.version} has ${tagsText(entry.tags) ? `the tags ${tagsText(entry.tags)}` : 'no tags'}.\n`,
  );
}

function printAlias({ model, name }: ModelAlias, version: number | null, flags: Flags, terminal: Terminal): void {
  const text =
    version === null ? `${model}@${name} points nowhere.\n` : `${model}@${name} is now version ${version}.\n`;
  terminal.answer(flags, { name: model, alias: name, version }, text);
}

export async function alias(
  reference: string,
  name: string,
  flags: Flags & { remove?: boolean },
  terminal: Terminal,
): Promise<void> {
  const found = await find(reference, flags);
  const moving = new ModelAlias(storage, storeOf(flags), found.name, name);
  if (flags.remove && reference.includes('@') && (await moving.currentVersion()) !== found.version) {
    const mend = `To remove it wherever it points, name the model alone: ${found.name}.`;
    throw new EmberlineError('NOT_FOUND', `${reference} does not hold the alias ${quotedList([name])}. ${mend}`);
  }
  const version = flags.remove ? null : found.version;
  await moving.moveTo(version);
  printAlias(moving, version, flags, terminal);
}

export async function rollback(reference: string, flags: Flags, terminal: Terminal): Promise<void> {
  const [model, name] = reference.split('@');
  if (name === undefined) throw new EmberlineError('BAD_CALL', `Name the alias too, as in ${model}@production.`);
  const moving = new ModelAlias(storage, storeOf(flags), model, name);
  printAlias(moving, await moving.rollBack(), flags, terminal);
}

export async function download(reference: string, flags: Flags & { out?: string }, terminal: Terminal): Promise<void> {
  const { name, version, uri } = await find(reference, flags);
  const { out = `${name}-${version}` } = flags;
  await (await modelOf((await readModel(storage, uri)).model, createEnvironment({ threads: 1 }))).save(out);
  terminal.answer(flags, { name, version, out }, `${name}@${version} is in ${out}.\n`);
}

export async function remove(reference: string, flags: Flags, terminal: Terminal): Promise<void> {
  if (!/@\d+$/.test(reference))
    throw new EmberlineError('BAD_CALL', 'Name the version to delete by its number, as in churn@3.');
  const [store, [name, number]] = [storeOf(flags), reference.split('@')];
  // A version that has lost its model.json cannot be loaded, but it can be deleted.
  const isListed = (await versionNumbers(storage, store, name, MODEL_FILES)).includes(Number(number));
  const found = isListed ? versionOf(store, name, Number(number)) : await find(reference, flags);
  await deleteVersion(storage, store, found);
  terminal.answer(flags, { name: found.name, version: found.version, deleted: true }, `${reference} is deleted.\n`);
}
