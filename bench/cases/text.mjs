import { texts } from '../data/sets.mjs';
import { built, loadTable } from '../harness/ours.mjs';

const NUM_FEATURES = 2 ** 18;

export default [
  {
    name: 'hash-texts',
    title: 'Tokenize and hash short generated texts',
    sizes: { quick: { rows: 200_000 }, full: { rows: 1_000_000 } },
    threads: { quick: [2], full: [1, 2] },
    data: ({ rows }) => texts({ rows }),
    contenders: {
      emberline: {
        async run({ data, threads, timed }) {
          const { arrowBatches, arrowFields } = await built('data/arrow/read-table.js');
          const { machineWith } = await built('kernels/wasm/machine.js');
          const { compileStages } = await built('ml/features/compile-stages.js');
          const table = await loadTable(data.train);
          const stages = [
            { type: 'Tokenizer', inputCol: 'text', outputCol: 'words' },
            {
              type: 'HashingTF',
              inputCol: 'words',
              outputCol: 'counts',
              numFeatures: NUM_FEATURES,
              binary: false,
              hash: 'murmur3',
            },
          ];
          const blocks = await timed(async () => {
            const options = { machine: machineWith(threads), training: false };
            const { transform } = await compileStages(stages, arrowFields(table), ['counts'], options);
            const made = [];
            for (const batch of arrowBatches(table, ['text'])) {
              made.push(...(await transform(batch)).batch.columns.get('counts').blocks);
            }
            return made;
          });
          const tokens = blocks.reduce((sum, { values }) => values.reduce((all, count) => all + count, sum), 0);
          return { rows: table.numRows, counts: { tokens } };
        },
      },
      'scikit-learn': { python: 'hashing.py', needs: ['scikit-learn'], params: { numFeatures: NUM_FEATURES } },
    },
    targets: [
      { over: 'scikit-learn', atMost: 0.2 },
      { over: 'scikit-learn', measure: 'tokens', atLeast: 1, atMost: 1 },
    ],
  },
];
