import { join } from 'node:path';
import { folderWith } from '../support/folders.js';
import { csvOf, customers } from '../support/tables.js';

/** A folder of generated customers, a store beside it, and a pipeline over them with any changes. */
export function churnProject(files = { 'people/1.csv': csvOf(customers(2000)) }) {
  const cwd = folderWith(files);
  const pipeline = (changes = {}, model = {}) => ({
    name: 'churn',
    sources: { people: { path: join(cwd, 'people') } },
    split: { test: 0.3, seed: 1 },
    model: { type: 'LogisticRegression', labelCol: 'churned', excludeCols: ['spend', 'tier'], ...model },
    ...changes,
  });
  return { cwd, store: join(cwd, '.emberline'), pipeline };
}
