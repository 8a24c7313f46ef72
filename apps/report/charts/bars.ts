import * as Plot from '@observablehq/plot';
import { namedRows } from './axes.js';
import { colour, drawing, MUTED, TIP, textWidth } from './drawing.js';

export interface Bar {
  name: string;
  value: number;
  /** What stands at the end of its row. */
  text: string;
  fill?: string;
  detail?: string;
}

/** A bar for each name, with its figure beside it. Values may have either sign. `mark` gets a dashed line. */
export function bars(description: string, rows: Bar[], mark?: number): HTMLElement {
  const values = rows.map(({ value }) => value);
  const domain: [number, number] = [Math.min(0, ...values), Math.max((mark ?? 0) * 1.1, ...values)];
  if (domain[0] === domain[1]) domain[1] = 1;
  const y = (_: Bar, index: number): number => index;
  return drawing(description, (width) => {
    const marginRight = Math.max(0, ...rows.map(({ text }) => textWidth(text))) + 12;
    const marks = [
      Plot.barX(rows, { x1: () => domain[0], x2: () => domain[1], y, rx: 2, fill: 'var(--wash)', fillOpacity: 0.6 }),
      Plot.barX(rows, {
        x1: () => 0,
        x2: 'value',
        y,
        rx: 2,
        fill: (row: Bar) => row.fill ?? colour(0),
        title: (row: Bar) => `${row.name}\n${row.detail ?? row.text}`,
        ...TIP,
      }),
      Plot.ruleX([0], { stroke: 'var(--line)' }),
      Plot.ruleX(mark === undefined ? [] : [mark], { stroke: MUTED, strokeDasharray: '3 4' }),
      Plot.text(rows, { y, text: 'text', frameAnchor: 'right', dx: marginRight - 1, fill: MUTED }),
    ];
    const names = rows.map(({ name }) => name);
    return namedRows(width, names, { label: '', domain }, marks, { marginRight, isBare: true });
  });
}
