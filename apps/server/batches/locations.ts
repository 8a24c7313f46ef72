import { sep } from 'node:path';
import { outputUris, trueUri } from '../../../data/output/target.js';
import { findModel } from '../../../data/registry/reference.js';
import { isUrl, joinUri } from '../../../data/storage/uri.js';
import { globToRegExp, isGlob } from '../../../data/tables/glob.js';
import { listFiles } from '../../../data/tables/list-files.js';
import { hasCode } from '../../../spec/errors.js';
import { continueFromOf } from '../../../spec/models/index.js';
import { expandDate } from '../../../spec/pipeline/etl.js';
import type { Pipeline } from '../../../spec/pipeline/index.js';
import type { ServerContext } from '../context.js';
import { HttpError } from '../http-error.js';

/** A job that wrote in these could replace a model, and one that read them would see other runs' data. */
const OWN_FOLDERS = ['models', 'runs', 'batches', 'cache', 'work'];

const denied = (message: string): HttpError => new HttpError(403, 'ACCESS_DENIED', message);
const isWithin = (place: string, folder: string): boolean => place.startsWith(folder);

/** The canonical form of a location, with links followed and a slash at its end. */
async function placeOf(uri: string): Promise<string> {
  const place = await trueUri(uri);
  // Azure reads these as other names than the ones written.
  if (isUrl(place) && /\\|\/\/|\.(\/|$)/.test(place.slice(place.indexOf('//') + 2))) {
    throw denied(`${uri} has a backslash, a double slash, or a name that ends in a dot. Spell the path out.`);
  }
  return `${place.replaceAll(sep, '/').replace(/\/$/, '')}/`;
}

/**
 * Where a submitted job may go. Its paths are all that there is to check: the SQL of any pipeline reads only its
 * sources and steps, and a model's SQL reads nothing.
 */
export class Locations {
  private constructor(
    private readonly context: ServerContext,
    private readonly places: Record<'store' | 'own' | 'read' | 'write', string[]>,
  ) {}

  /** Links are followed as they are now, so this is for one job. */
  static async of(context: ServerContext): Promise<Locations> {
    const { store, allowed } = context;
    const all = (uris: string[]): Promise<string[]> => Promise.all(uris.map(placeOf));
    return new Locations(context, {
      store: await all([store]),
      own: await all(OWN_FOLDERS.map((name) => joinUri(store, name))),
      read: await all([store, ...allowed.read, ...allowed.write]),
      write: await all([store, ...allowed.write]),
    });
  }

  async requirePipelineFile(uri: string): Promise<void> {
    this.refuseOwn(await this.require('store', uri, '"file"'), uri, '"file"');
  }

  async requireJob(
    { name, sources, outputs = [], model, evaluate, score, timeZone }: Pipeline,
    time: string,
  ): Promise<void> {
    for (const [table, source] of Object.entries(sources)) {
      await this.requireSource(expandDate(source.path, time, timeZone), `sources.${table}.path`);
    }
    for (const [at, { out }] of outputs.entries())
      await this.requireOutput(expandDate(out, time, timeZone), `outputs.${at}.out`);
    const start = model && continueFromOf(model);
    if (start !== undefined) await this.requireModel(start, 'model.continueFrom');
    if (evaluate) await this.requireModel(evaluate.model, 'evaluate.model');
    if (!score) return;
    const names = model ? [name] : [];
    for (const reference of score.models ?? []) {
      await this.requireModel(reference, 'score.models');
      names.push((await findModel(this.context.storage, this.context.store, reference)).name);
    }
    for (const uri of outputUris(expandDate(score.out, time, timeZone), names)) {
      await this.requireOutput(uri, 'score.out');
    }
  }

  /** A name cannot leave the store, but a path or a link in its folder can. */
  private async requireModel(reference: string, setting: string): Promise<void> {
    if (!/[\\/]/.test(reference)) return;
    await this.require('store', reference, setting);
    for (const { uri } of await this.context.storage.list(reference)) await this.require('store', uri, setting);
  }

  private async requireOutput(uri: string, setting: string): Promise<void> {
    this.refuseOwn(await this.require('write', uri, setting), uri, setting, () => true);
  }

  private async requireSource(path: string, setting: string): Promise<void> {
    const parts = path.split(isUrl(path) ? '/' : sep);
    const globAt = parts.findIndex(isGlob);
    const folder = globAt < 0 ? path : parts.slice(0, globAt).join('/') || '/';
    const glob = parts[globAt] ?? '*';
    const place = await this.require('read', folder, setting, path);
    // A reader passes over hidden folders, such as a store named .emberline.
    this.refuseOwn(place, path, setting, (rest) => !/(^|\/)\./.test(rest) && globToRegExp(glob).test(rest));
    // Any file in the folder may be a link to somewhere else.
    const files = await listFiles({ path }, this.context).catch((error: unknown) => {
      if (hasCode(error, 'NO_INPUT')) return [];
      throw error;
    });
    for (const { uri } of files) this.refuseOwn(await this.require('read', uri, setting), uri, setting);
  }

  private async require(use: 'store' | 'read' | 'write', uri: string, setting: string, shown = uri): Promise<string> {
    const place = await placeOf(uri);
    if (this.places[use].some((folder) => isWithin(place, folder))) return place;
    if (use === 'store') throw denied(`${setting} leads outside the store: ${shown}. Put it in the store.`);
    const flag = use === 'read' ? '--allow-read' : '--allow-write';
    throw denied(
      `${setting} leads outside the locations that jobs may ${use}: ${shown}. The operator can add one with ${flag}.`,
    );
  }

  /** `reaches` says whether the job would get from `place` to a folder that lies that much further down. */
  private refuseOwn(place: string, shown: string, setting: string, reaches = (_rest: string): boolean => false): void {
    const meets = (own: string): boolean =>
      isWithin(place.toLowerCase(), own.toLowerCase()) || (isWithin(own, place) && reaches(own.slice(place.length)));
    if (!this.places.own.some(meets)) return;
    throw denied(
      `${setting} takes in the store's own folders (${OWN_FOLDERS.join(', ')}): ${shown}. Use a folder beside them.`,
    );
  }
}
