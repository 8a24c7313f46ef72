import type { ClassCurves } from '../../../spec/report/diagnostics.js';
import type { RunPage } from '../../../spec/report/pages.js';
import { button, captioned, input, select } from '../controls.js';
import { type Child, card, element, facts, withWidth } from '../dom.js';
import { figure, percent, shortened, visible } from '../format.js';
import {
  curvesOfEveryClass,
  hasProbabilities,
  type OperatingPoint,
  operatingPoints,
  weightsOf,
} from './operating-points.js';

/** With as many digits as tell it from its neighbours, and rounded so that it takes the same rows. */
function ruleText(points: OperatingPoint[], at: number): string {
  const { threshold, isStrict, isOwn } = points[at];
  if (threshold === null) return 'never';
  const near = [points[at - 1], points[at + 1]].map((point) => Math.abs((point?.threshold ?? 2) - threshold) || 1);
  const scale = 10 ** Math.min(12, Math.max(3, Math.ceil(-Math.log10(Math.min(...near))) + 1));
  const round = isOwn ? Math.round : isStrict ? Math.ceil : Math.floor;
  return `${isStrict ? 'above' : 'at least'} ${round(threshold * scale) / scale}`;
}

function outcomeOf(point: OperatingPoint, [positives, negatives]: [number, number], name: string): HTMLElement[] {
  const { truePositives: found, falsePositives: mistaken } = point;
  const cell = (tone: string, weight: number, what: string): HTMLElement =>
    // A rate times a total may be a rounding error away from 0.
    element(`td.${tone}`, element('b', figure(Number(weight.toFixed(6)), 7)), element('span', what));
  const row = (...cells: Child[]): HTMLElement => element('tr', ...cells);
  const matrix = element(
    'table.outcomes',
    row(element('th'), element('th', `Predicted ${name}`), element('th', 'Predicted other')),
    row(
      element('th', `Is ${name}`),
      cell('right-call', found, 'found'),
      cell('wrong-call', positives - found, 'missed'),
    ),
    row(
      element('th', 'Is other'),
      cell('wrong-call', mistaken, 'false alarms'),
      cell('right-call', negatives - mistaken, 'passed'),
    ),
  );
  const rates = facts([
    ['Recall', percent(found / positives)],
    ['Precision', percent(found / (found + mistaken))],
    ['F1', ((2 * found) / (positives + found + mistaken)).toFixed(3)],
    ['False positive rate', percent(mistaken / negatives)],
    ['Share of rows predicted', percent((found + mistaken) / (positives + negatives))],
  ]);
  return [matrix, rates];
}

function sliderOf(page: RunPage, curves: ClassCurves, name: string): HTMLElement {
  const points = operatingPoints(page, curves);
  const weights = weightsOf(page, curves.classIndex);
  const own = points.findIndex(({ isOwn }) => isOwn);
  // Where the model's own threshold is not known, start where about as many rows are predicted as it predicts.
  const predicted = (page.confusion ?? []).reduce((sum, row) => sum + row[curves.classIndex], 0);
  const start =
    own >= 0 ? own : points.findIndex((point) => point.truePositives + point.falsePositives <= predicted + 1e-6);
  const slider = input({ type: 'range', min: '0', max: String(points.length - 1), ariaLabel: 'Threshold' });
  const [rule, outcome] = [element('p.rule'), element('div.outcome')];
  const reset = own >= 0 && button("The model's own", () => show(own));
  function show(at: number): void {
    const point = points[at];
    slider.value = String(at);
    const text = ruleText(points, at);
    const [recall, precision] = [weights[0], point.truePositives + point.falsePositives].map((all) =>
      percent(point.truePositives / all),
    );
    slider.ariaValueText = `${text}, recall ${recall}, precision ${precision}`;
    rule.replaceChildren(
      point.threshold === null ? `Predict ${name}: ` : `Predict ${name} when its probability is `,
      element('b', text),
    );
    if (reset) reset.ariaPressed = String(at === own);
    outcome.replaceChildren(...outcomeOf(point, weights, name));
  }
  slider.addEventListener('input', () => show(Number(slider.value)));
  show(start);
  return element('div', rule, element('div.slider', slider, reset), outcome);
}

/** A slider over the threshold of one class, with the confusion matrix that it would give. */
export function thresholdCard(page: RunPage): Child {
  const all = curvesOfEveryClass(page);
  if (all.length === 0 || !page.confusion || !hasProbabilities(all[0])) return false;
  const names = all.map(({ classIndex }) => visible(String(page.classes?.[classIndex])));
  const holder = element('div');
  const show = (at: number): void => holder.replaceChildren(sliderOf(page, all[at], shortened(names[at], 24)));
  const first = Math.max(
    0,
    all.findIndex(({ classIndex }) => classIndex === page.positive?.classIndex),
  );
  show(first);
  const chooser = select(
    names.map((name, at) => [String(at), name]),
    String(first),
    (at) => show(Number(at)),
  );
  const about = 'Drag the slider or use the arrow keys, to see what another threshold would give on these rows.';
  return withWidth('whole', card('Threshold', about, element('div.controls', captioned('Class', chooser)), holder));
}
