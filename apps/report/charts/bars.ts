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

/** A bar for each name, with its figure beside it. Values may have either sign. */
export function bars(description: string, rows: Bar[], leastReach = 0): HTMLElement {
  const values = rows.map(({ value }) => value);
  const domain: [number, number] = [Math.min(0, ...values), Math.max(leastReach, ...values)];
  if (domain[0] === domain[1]) domain[1] = 1;
  const y = (_: Bar, index: number): number => index;
  return drawing(description, (width) => {
    const marginRight = Math.max(0, ...rows.map(({ text }) => textWidth(text))) + 12;
    const marks = [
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
      Plot.text(rows, { y, text: 'text', frameAnchor: 'right', dx: marginRight - 1, fill: MUTED }),
    ];
    const names = rows.map(({ name }) => name);
    return namedRows(width, names, { label: '', domain }, marks, { marginRight, isBare: true });
  });
}
