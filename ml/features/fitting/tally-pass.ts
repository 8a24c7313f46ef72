import type { Column } from '../../../data/batch/column.js';
import type { Field } from '../../../data/batch/field.js';
import { gather } from '../../../data/batch/take.js';
import type { Pass, Shared } from '../../passes/pass.js';
import { compileStages } from '../compile-stages.js';
import { type RowSubset, readSubset } from '../row-subset.js';
import type { FittedStage } from '../stage-table.js';
import { TALLIES, type TallyName } from '../tallies/index.js';
import type { Tally } from '../tallies/tally.js';

export interface TallyRequest {
  tally: TallyName;
  column: string;
  args: unknown;
}

export interface TallyPassRequest {
  input: Field[];
  /** The stages that are fitted so far. The tallies are taken of their output. */
  stages: FittedStage[];
  subset?: RowSubset;
  questions: TallyRequest[];
}

export interface TallyResult extends TallyRequest {
  total: unknown;
}

const tallyOf = ({ tally }: TallyRequest): Tally<unknown, unknown> => TALLIES[tally] as Tally<unknown, unknown>;

/** Reads the training pages once, and computes every requested tally. */
export const tallyPass: Pass<Shared<TallyPassRequest>, TallyResult[]> = {
  name: 'features.tally',
  isCacheable: true,
  runsOnThreads: true,

  async run(request, shard, add) {
    const { input, stages, subset, questions } = await shard.get(request);
    const columnsOf = (question: TallyRequest): string[] => [
      question.column,
      ...(tallyOf(question).alsoReads?.(question.args) ?? []),
    ];
    const wanted = [...new Set(questions.flatMap(columnsOf))];
    const { machine, sql } = shard;
    const { reads, transform } = await compileStages(stages, input, wanted, { machine, sql, training: true });
    const names = reads.map((field) => field.name);
    for await (const page of readSubset(shard, 'train', names, subset)) {
      const { batch, kept } = await transform(page.batch, undefined, page.keys);
      const { columns, rows } = batch;
      const tallied = { columns, keys: kept ? gather(page.keys, kept) : page.keys };
      const answers = questions.map((question) => {
        const total = tallyOf(question).ofPage(
          columns.get(question.column) as Column,
          rows,
          question.args,
          machine,
          tallied,
        );
        return { ...question, total };
      });
      add(page.index, answers);
    }
  },

  merge(left, right) {
    return left.map((answer, i) => ({
      ...answer,
      total: tallyOf(answer).merge(answer.total, right[i].total, answer.args, answer.column),
    }));
  },
};
