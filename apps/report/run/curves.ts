import * as Plot from '@observablehq/plot';
import type { ClassCurves } from '../../../spec/report/diagnostics.js';
import type { RunPage } from '../../../spec/report/pages.js';
import { xyPlot } from '../charts/axes.js';
import { CARD, colour, drawing, legend, MUTED, TIP } from '../charts/drawing.js';
import { type Child, card } from '../dom.js';
import { figure, percent, shortened, visible } from '../format.js';

const HEIGHT = 270;
const DIAGONAL: [number, number][] = [
  [0, 0],
  [1, 1],
];

interface CurvePoint {
  x: number;
  y: number;
  title: string;
}

interface CurveKind {
  title: string;
  about: string;
  axes: [x: string, y: string];
  pointsOf(curves: ClassCurves): CurvePoint[];
  /** A dashed line to compare the curve with, such as what chance would give. */
  guide?: [number, number][];
  /** Whether each point is marked with a dot. The axes then end just past the largest value. */
  hasDots?: boolean;
}

function curveCard(
  { title, about, axes, pointsOf, guide, hasDots }: CurveKind,
  curves: ClassCurves[],
  names: string[],
): Child {
  const isOneCurve = curves.length === 1;
  const colourOf = (classIndex: number): string => colour(isOneCurve ? 0 : classIndex);
  const points = curves.flatMap((each) =>
    pointsOf(each).map((point) => ({
      ...point,
      colour: colourOf(each.classIndex),
      title: isOneCurve ? point.title : `${names[each.classIndex]}\n${point.title}`,
    })),
  );
  // On axes from 0 to 1, the probabilities of a rare class would all sit in one corner.
  const axisEnd = hasDots ? Math.min(1, Math.max(0.001, ...points.flatMap(({ x, y }) => [x, y])) * 1.15) : 1;
  const [x, y] = axes.map((label) => ({ label, domain: [0, axisEnd] as [number, number] }));
  const at = { x: 'x', y: 'y' };
  const draw = (width: number): Plot.PlotOptions =>
    xyPlot(width, HEIGHT, x, y, [
      isOneCurve && !hasDots
        ? Plot.areaY(points, { x: 'x', y1: () => 0, y2: 'y', fill: colour(0), fillOpacity: 0.1 })
        : null,
      Plot.line(guide ?? [], { stroke: MUTED, strokeWidth: 1, strokeDasharray: '3 4', clip: true }),
      Plot.line(points, { ...at, z: 'colour', stroke: 'colour', strokeWidth: isOneCurve ? 2.2 : 1.6 }),
      hasDots ? Plot.dot(points, { ...at, r: isOneCurve ? 4 : 3, fill: 'colour', stroke: CARD }) : null,
      Plot.tip(points, Plot.pointer({ ...at, title: 'title', ...TIP.tip })),
    ]);
  const key = !isOneCurve && legend(curves.map(({ classIndex }) => [names[classIndex], colourOf(classIndex)]));
  return card(title, about, key, drawing(title, draw));
}

/** How to draw the ROC, precision-recall and calibration charts of a classifier that has curves. */
export function curveKinds({
  curves = [],
  classes = [],
  confusion = [],
}: Pick<RunPage, 'curves' | 'classes' | 'confusion'>): CurveKind[] {
  const names = classes.map((value) => visible(String(value)));
  const weights = confusion.map((row) => row.reduce((sum, weight) => sum + weight, 0));
  const shareOf = (classIndex: number): number => weights[classIndex] / weights.reduce((sum, weight) => sum + weight);
  const subject =
    curves.length === 1 ? `Class ${shortened(names[curves[0].classIndex], 24)}` : 'Each class against the rest';
  const chance = shareOf(curves[0].classIndex);
  const from = (threshold: number | null): string =>
    threshold === null ? 'No row' : `From probability ${figure(threshold, 3)}`;
  return [
    {
      title: 'ROC curve',
      about: `${subject}. Dashed: chance.`,
      axes: ['False positive rate', 'True positive rate'],
      guide: DIAGONAL,
      pointsOf: ({ roc }) =>
        roc.threshold.map((threshold, at) => {
          const [x, y] = [roc.falsePositiveRate[at], roc.truePositiveRate[at]];
          return { x, y, title: `${from(threshold)}\nFinds ${percent(y)} of the class\nand ${percent(x)} of the rest` };
        }),
    },
    {
      title: 'Precision and recall',
      about: curves.length === 1 ? `${subject}. Dashed: its share, ${percent(chance)}.` : `${subject}.`,
      axes: ['Recall', 'Precision'],
      guide:
        curves.length === 1
          ? [
              [0, chance],
              [1, chance],
            ]
          : undefined,
      pointsOf: ({ roc, classIndex }) =>
        roc.threshold.map((threshold, at) => {
          // The first point has no rows, and so no precision. It takes the second's, as areaUnderPR does.
          const [point, share] = [Math.max(1, at), shareOf(classIndex)];
          const found = roc.truePositiveRate[point] * share;
          const [x, y] = [roc.truePositiveRate[at], found / (found + roc.falsePositiveRate[point] * (1 - share))];
          return { x, y, title: `${from(threshold)}\nPrecision ${percent(y)}\nRecall ${percent(x)}` };
        }),
    },
    {
      title: 'Calibration',
      about: 'Rows in tenths by probability. Dashed: ideal.',
      axes: ['Predicted probability', 'Observed share'],
      guide: DIAGONAL,
      hasDots: true,
      pointsOf: ({ calibration }) =>
        calibration.map(({ predicted: x, observed: y }) => ({
          x,
          y,
          title: `Predicted ${percent(x)}\nObserved ${percent(y)}`,
        })),
    },
  ];
}

export function curveCards(page: RunPage): Child[] {
  const { curves = [], classes = [] } = page;
  const names = classes.map((value) => visible(String(value)));
  if (curves.length === 0) return [];
  // A model without probabilities has no calibration.
  const kinds = curveKinds(page).filter((kind) => kind.pointsOf(curves[0]).length > 0);
  return kinds.map((kind) => curveCard(kind, curves, names));
}
