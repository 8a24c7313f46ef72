import { findNamed } from '../../data/batch/field.js';
import type { Environment } from '../../data/environment.js';
import { Cache } from '../../data/etl/cache.js';
import type { PageRequest } from '../../data/etl/cut-pages.js';
import { isBareText } from '../../data/etl/direct-rows.js';
import { holdDeadline } from '../../data/etl/held-pages.js';
import { arePlain } from '../../data/etl/held-rows.js';
import { readManifest, readPlan, writeManifest } from '../../data/etl/manifest.js';
import type { EtlPlan } from '../../data/etl/plan.js';
import { strataOf, stratumColumn } from '../../data/etl/split.js';
import { collectPages, pageRelation, pagesKey, writePartitionPages } from '../../data/etl/training-pages.js';
import type { StoredPage } from '../../data/etl/training-set.js';
import { fileFormatOf } from '../../data/output/target.js';
import { EmberlineError } from '../../spec/errors.js';
import type { SplitSpec } from '../../spec/pipeline/etl.js';
import { plural, quoted } from '../../spec/text/wording.js';
import type { EtlActivities } from './interface.js';
import { pieceTasks } from './stages.js';
import { ruleOf } from './test-rows.js';

interface PagesManifest extends PageRequest {
  plan: string;
  holdUntil?: number;
  split?: SplitSpec;
}

type PageActivities = Pick<EtlActivities, 'startStrata' | 'startPages' | 'writePages' | 'finishPages'>;

export function createPageActivities(env: Environment): PageActivities {
  function requireBothSides(
    { table }: EtlPlan,
    split: SplitSpec | undefined,
    rows: { train: number; test: number },
  ): void {
    const setting = split?.testWhere === undefined ? 'split.test' : 'split.testWhere';
    if (rows.train + rows.test === 0) {
      throw new EmberlineError(
        'NO_INPUT',
        `The table ${quoted(table.name)} has no rows to train on. Check the input, and any filter or sample on the way.`,
      );
    }
    if (rows.train === 0) {
      throw new EmberlineError(
        'NO_INPUT',
        `The split holds out all ${plural(rows.test, 'row')} of ${quoted(table.name)}, which leaves none to train on. Change ${setting}.`,
      );
    }
    if (split && rows.test === 0)
      env.reporter.warn(
        `The split holds out none of the ${plural(rows.train, 'row')} of ${quoted(table.name)}. Check ${setting}.`,
      );
  }

  return {
    async startStrata({ table, split, labelCol, run }) {
      const plan = await readPlan(env.storage, table.uri);
      const column = stratumColumn(plan.table.relation.columns, split, labelCol);
      return pieceTasks(table.uri, split && column !== undefined ? [strataOf(plan, column, split)] : [], run, env);
    },

    async startPages(request) {
      const { table, split, run } = request;
      const plan = await readPlan(env.storage, table.uri);
      const names = request.columns?.flatMap((name) => findNamed(plan.table.relation.columns, name)?.name ?? []);
      const rule = await ruleOf(plan, request, env);
      const relation = pageRelation(plan, names, rule);
      const keepsRowsForScoring =
        request.scoresTo !== undefined &&
        (fileFormatOf(request.scoresTo) ?? 'parquet') === 'parquet' &&
        arePlain(plan.table.relation.columns, (column) => isBareText(plan) || relation.columns.includes(column));
      const wider = keepsRowsForScoring ? pageRelation(plan, undefined, rule) : undefined;
      await new Cache(env.storage, plan.store).announce(
        Array.from({ length: table.partitions }, (_, index) => pagesKey(plan, relation, index)),
      );
      const plainSplit = !rule || rule.draw ? { draw: rule?.draw } : undefined;
      const holdUntil = request.staysInProcess ? holdDeadline(plan, relation, env) : undefined;
      const pages: PagesManifest = { plan: table.uri, relation, wider, plainSplit, holdUntil, split };
      return { uri: await writeManifest(env.storage, run.work, 'pages', pages), count: table.partitions };
    },

    async writePages({ uri }, task) {
      const pages = await readManifest<PagesManifest>(env.storage, uri);
      await writePartitionPages(await readPlan(env.storage, pages.plan), pages, task, env);
    },

    async finishPages({ pages, run }) {
      const { plan: uri, relation, split } = await readManifest<PagesManifest>(env.storage, pages.uri);
      const plan = await readPlan(env.storage, uri);
      const set = await collectPages(plan, relation, pages.count, env);
      const count = (side: StoredPage[]): number => side.reduce((rows, page) => rows + page.rows, 0);
      const rows = { train: count(set.train), test: count(set.test) };
      requireBothSides(plan, split, rows);
      return { uri: await writeManifest(env.storage, run.work, 'training-set', set), rows };
    },
  };
}
