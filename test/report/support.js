import { readFileSync } from 'node:fs';
import { seededRandom } from '../support/random.js';

export const MARKUP = {
  column: '<img src=x onerror=alert(1)>',
  value: '</script><b>hi</b>',
  label: '<i>low</i>',
};

/** Generated orders, with a label of each kind. Markup stands in a column's name, in a value and in a class. */
export function ordersCsv(rows = 600) {
  const { uniform: random } = seededRandom(9);
  const lines = Array.from({ length: rows }, (_, row) => {
    const [size, shop] = [random() * 10, [MARKUP.value, 'north', '<!--'][row % 3]];
    const price = 3 * size + (row % 3) * 4 + random() * 6;
    const day = new Date(Date.UTC(2024, 0, 1 + (row % 300))).toISOString().slice(0, 10);
    const band = price < 15 ? MARKUP.label : price < 28 ? 'middle' : 'high';
    return [size.toFixed(3), shop, day, price.toFixed(2), price > 22, band];
  });
  return `${[[MARKUP.column, 'shop', 'day', 'price', 'dear', 'band'], ...lines].join('\n')}\n`;
}

export function ordersPipeline(path, model, more) {
  const excludeCols = ['price', 'dear', 'band'].filter((name) => name !== model.labelCol);
  return {
    name: 'orders',
    sources: { orders: { path } },
    split: { test: 0.3 },
    model: { excludeCols, ...model },
    ...more,
  };
}

export function dataOf(html) {
  return JSON.parse(/<script id="data" type="application\/json">(.*)<\/script>\n<\/body>/.exec(html)[1]);
}

export const dataIn = (path) => dataOf(readFileSync(path, 'utf8'));
