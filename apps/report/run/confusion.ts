import * as Plot from '@observablehq/plot';
import type { RunPage } from '../../../spec/report/pages.js';
import { colour, drawing, fittedAll, INK, note, TIP, textWidth } from '../charts/drawing.js';
import { type Child, card, element, table, withWidth } from '../dom.js';
import { figure, percent, shortenedAll, visible } from '../format.js';

const MOST_CLASSES_DRAWN = 30;

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

function matrix(confusion: number[][], names: string[], shown: number[]): HTMLElement {
  const cells = shown.flatMap((actual) =>
    shown.map((predicted) => {
      const weight = confusion[actual][predicted];
      return { actual, predicted, weight, share: weight / sum(confusion[actual]) || 0 };
    }),
  );
  type Cell = (typeof cells)[number];
  return drawing('Confusion matrix', (width) => {
    const labels = fittedAll(
      names.map((name, at) => (shown.includes(at) ? name : '')),
      Math.min(130, width * 0.26),
    );
    const longest = Math.max(...labels.map(textWidth));
    const marginLeft = longest + 30;
    const across = (width - marginLeft) / shown.length;
    const down = Math.max(14, Math.min(across, 170 / shown.length + 14, 74));
    const isTurned = longest > across - 6;
    const marginBottom = (isTurned ? longest : 14) + 28;
    const fits = cells.every(({ weight }) => textWidth(figure(weight)) < across - 3);
    const textOf = ({ weight, share }: Cell): string =>
      down > 44 ? `${figure(weight)}\n${percent(share)}` : weight > 0 ? figure(weight) : '';
    const axis = { tickSize: 0, fill: INK, labelAnchor: 'center', tickFormat: (at: number) => labels[at] } as const;
    const place = { x: 'predicted', y: 'actual' };
    return {
      height: down * shown.length + marginBottom,
      ...{ marginLeft, marginBottom, marginTop: 0, marginRight: 0 },
      x: { type: 'band', domain: shown, padding: 0, round: false },
      y: { type: 'band', domain: shown, padding: 0, round: false },
      color: { type: 'identity' },
      opacity: { type: 'identity' },
      marks: [
        Plot.axisX({
          ...axis,
          label: 'Predicted',
          tickRotate: isTurned ? -90 : 0,
          ticks: shown.filter((_, at) => across >= 11 || at % 2 === 0),
        }),
        Plot.axisY({ ...axis, label: 'Actual' }),
        Plot.cell(cells, {
          ...place,
          inset: across > 24 ? 1.5 : 0.5,
          rx: across > 24 ? 4 : 1,
          fill: (cell: Cell) => (cell.weight === 0 ? 'var(--wash)' : colour(cell.actual === cell.predicted ? 1 : 0)),
          fillOpacity: (cell: Cell) => (cell.weight === 0 ? 0.7 : 0.06 + (fits ? 0.54 : 0.94) * Math.sqrt(cell.share)),
          title: (cell: Cell) =>
            `Actual ${names[cell.actual]}\nPredicted ${names[cell.predicted]}\n${figure(cell.weight)}, or ${percent(cell.share)} of the class`,
          ...TIP,
        }),
        fits ? Plot.text(cells, { ...place, text: textOf, fill: INK, lineHeight: 1.3, pointerEvents: 'none' }) : null,
      ],
    };
  });
}

export function confusionCards({ confusion, classes, settings }: RunPage): Child[] {
  if (!confusion || !classes) return [];
  const names = classes.map((value) => visible(String(value)));
  const actual = confusion.map(sum);
  const byName = new Intl.Collator('en', { numeric: true }).compare;
  const order = names.map((_, at) => at);
  if (typeof classes[0] === 'string') order.sort((a, b) => byName(names[a], names[b]));
  const largest = order.toSorted((a, b) => actual[b] - actual[a]).slice(0, MOST_CLASSES_DRAWN);
  const shown = order.filter((at) => largest.includes(at));
  const short = shortenedAll(names, 48);
  const rows = order.map((at) => {
    const name = names[at];
    const [right, predicted] = [confusion[at][at], sum(confusion.map((row) => row[at]))];
    const scores = [right / predicted, right / actual[at], (2 * right) / (actual[at] + predicted)];
    const texts = scores.map((score) => (Number.isFinite(score) ? score.toFixed(3) : '–'));
    return [Object.assign(element('span', short[at]), { title: name }), figure(actual[at]), ...texts];
  });
  const figures = ['Rows', 'Precision', 'Recall', 'F1'];
  return [
    card(
      'Confusion matrix',
      'Shaded by the share of each actual class.',
      matrix(confusion, names, shown),
      shown.length < names.length && note(`The ${shown.length} largest of ${names.length} classes.`),
    ),
    card(
      'By class',
      `${names.length === 2 ? 'Both' : `All ${names.length}`} classes, as the model predicts them.${settings.weightCol ? ' Rows count by their weights.' : ''}`,
      table(['Class', ...figures], rows, figures),
    ),
  ].map((each) => withWidth('half', each));
}
