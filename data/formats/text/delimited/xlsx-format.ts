import type { Format } from '../../common/format.js';
import { loadDelimited } from '../fields/load-delimited.js';
import { loadDelimitedTogether } from '../fields/load-together.js';
import { readDelimited } from '../fields/read-delimited.js';
import { Utf8Watch } from '../lines/encoding.js';
import { Spelling } from '../values/layout.js';
import { sheetAsCsv } from '../xlsx/sheet-csv.js';
import { inspectDelimited } from './format.js';

/** A sheet is written out as CSV in memory, so titles, headers, markers and types follow the same rules in both. */
export const xlsxFormat: Format = {
  async inspect(file, source, env) {
    const workbook = { sheet: source.sheet, decimal: source.decimal };
    const coding = { gzip: false, encoding: 'utf-8', workbook };
    const { warnings, fractionFields } = await sheetAsCsv(file, workbook, env);
    const asCsv = { ...source, delimiter: ',', quote: '"', escape: '"' } as const;
    const contents = await inspectDelimited(coding, () => new Utf8Watch(false), file, asCsv, env);
    // A cell that stores the number 1.234 cannot mean 1,234, though a cell of text could.
    for (const { field, census } of contents.columns) {
      if (!census?.length || !fractionFields.includes(field)) continue;
      census[Spelling.Point] += census[Spelling.PointOrGroup];
      census[Spelling.PointOrGroup] = 0;
    }
    return { ...contents, coding, warnings: [...warnings, ...contents.warnings] };
  },
  load: loadDelimited,
  read: readDelimited,
  loadTogether: loadDelimitedTogether,
};
