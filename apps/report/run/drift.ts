import type { ColumnDrift } from '../../../spec/run/result.js';
import { bars } from '../charts/bars.js';
import { colour, note } from '../charts/drawing.js';
import { type Child, element } from '../dom.js';
import { plural } from '../format.js';

const OPEN_BARS = 12;
const LARGE_SHIFT = 0.25;

/** Every column that drifted is in view. The steadiest of many columns are a click away. */
export function driftParts(description: string, drift: ColumnDrift[]): Child[] {
  if (drift.length === 0) return [note('Drift is not measured, as the model has no profile of its training columns.')];
  const shifts = drift.map(({ column, psi, drifted, isLater }) => ({
    name: column,
    // One large shift, as that of a date often is, would make every other bar too short to read.
    value: Math.min(psi, 4 * LARGE_SHIFT),
    text: `${drifted ? 'drifted · ' : isLater ? 'later · ' : ''}${psi.toFixed(3)}`,
    fill: drifted ? 'var(--bad)' : isLater ? 'var(--other)' : colour(1),
  }));
  const open = Math.max(OPEN_BARS, drift.findLastIndex(({ drifted }) => drifted) + 1);
  const rest = shifts.slice(open);
  const later = drift.some(({ isLater }) => isLater)
    ? ' Dates that are only later than in training do not count as drift.'
    : '';
  return [
    bars(description, shifts.slice(0, open), LARGE_SHIFT),
    rest.length > 0 &&
      element(
        'details',
        element('summary', plural(rest.length, 'more column')),
        bars(`${description}, continued`, rest, LARGE_SHIFT),
      ),
    note(
      `Drift from the training rows, as the population stability index. The dashed line, at ${LARGE_SHIFT}, marks a large shift.${later}`,
    ),
  ];
}
