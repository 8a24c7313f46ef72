// The tables of docs/benchmarks.md, made from the result files in bench/results.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { benchFolder, projectFolder } from './places.mjs';
import { ratioLabel } from './ratios.mjs';
import { contenderTable, ratioTable } from './tables.mjs';

export const FORMAT_VERSION = 1;
export const publishedPage = join(projectFolder, 'docs/benchmarks.md');

/** A marker such as `<!-- ratios: forest tree-scoring -->`, with the table that follows it, if any. */
const MARKED_TABLE = /^(<!-- (ratios|contenders): (.+?) -->)\n(?:\n(?:\|.*\n)+)?/gm;

export function readReport(file) {
  const report = JSON.parse(readFileSync(file, 'utf8'));
  if (report.formatVersion !== FORMAT_VERSION) throw new Error(`${file} is not a result file of this benchmark.`);
  return report;
}

export function committedReports() {
  const folder = join(benchFolder, 'results');
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith('.json')) : [];
  return names.map((name) => readReport(join(folder, name)));
}

/** Of the items that share a key, the last. They are ordered by their number of threads. */
function latest(items, keyOf) {
  const byKey = new Map(items.map((item) => [keyOf(item), item]));
  return [...byKey.values()].sort((a, b) => a.threads - b.threads);
}

/** The page with every marked table made again. Where a figure was measured twice, the newer run counts. */
export function withTables(page, reports) {
  const results = reports.toSorted((a, b) => a.date.localeCompare(b.date)).flatMap((report) => report.results);
  const resultsOf = (name) => {
    const found = results.filter((result) => result.name === name);
    if (found.length === 0) throw new Error(`No file in bench/results has the case "${name}". Run it with --out.`);
    return found;
  };
  const ratiosOf = (name) =>
    latest(
      resultsOf(name).flatMap((result) => result.ratios.map((ratio) => ({ ...result, ratio }))),
      ({ threads, ratio }) => `${threads} ${ratioLabel(ratio)}`,
    );
  const tables = {
    ratios: (names) => ratioTable(names.flatMap(ratiosOf)),
    contenders: (names) => contenderTable(names.flatMap((name) => latest(resultsOf(name), ({ threads }) => threads))),
  };
  return page.replace(MARKED_TABLE, (_, marker, kind, names) => `${marker}\n\n${tables[kind](names.split(' '))}\n`);
}
