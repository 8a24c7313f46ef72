const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;

type Ranges = { start?: number | null; end?: number | null; step?: number | null }[] | null;

/** A cron expression as the server has understood it. */
export interface Calendar {
  minute?: Ranges;
  hour?: Ranges;
  dayOfMonth?: Ranges;
  month?: Ranges;
  dayOfWeek?: Ranges;
}

function holds(ranges: Ranges | undefined, value: number): boolean {
  return (ranges ?? []).some(({ start, end, step }) => {
    const first = start ?? 0;
    return value >= first && value <= Math.max(first, end ?? 0) && (value - first) % (step || 1) === 0;
  });
}

/** `wall` holds a local time as if it were UTC. */
function fires(calendar: Calendar, wall: Date): boolean {
  return (
    holds(calendar.minute, wall.getUTCMinutes()) &&
    holds(calendar.hour, wall.getUTCHours()) &&
    holds(calendar.dayOfMonth, wall.getUTCDate()) &&
    holds(calendar.month, wall.getUTCMonth() + 1) &&
    holds(calendar.dayOfWeek, wall.getUTCDay())
  );
}

/** A warning for each change of the clocks, in the year after `now`, that skips or repeats a time of the calendar. */
export function clockChangeWarnings(calendar: Calendar, timeZone: string, now: number): string[] {
  // Swedish writes a time as ISO 8601 does.
  const format = new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
  const offsetAt = (time: number): number => Date.parse(`${format.format(time).replace(' ', 'T')}Z`) - time;
  // What runs every hour goes on doing so.
  if (Array.from({ length: 24 }).every((_, hour) => holds(calendar.hour, hour))) return [];
  const warnings: string[] = [];
  for (let day = Math.floor(now / DAY_MS) * DAY_MS; day < now + 365 * DAY_MS; day += DAY_MS) {
    const [before, after] = [offsetAt(day), offsetAt(day + DAY_MS)];
    if (before === after) continue;
    let change = day;
    while (offsetAt(change) === before) change += 15 * MINUTE_MS;
    const first = change + Math.min(before, after);
    const minutes = Array.from(
      { length: Math.abs(after - before) / MINUTE_MS },
      (_, at) => new Date(first + at * MINUTE_MS),
    );
    const hit = minutes.find((wall) => fires(calendar, wall))?.toISOString();
    if (hit === undefined) continue;
    const what =
      after > before
        ? 'does not exist, so that run may not happen. Make up for it with `emberline schedule trigger`'
        : 'comes twice, so that run may happen twice. With {date} in score.out, the second replaces the first';
    warnings.push(
      `On ${hit.slice(0, 10)}, ${hit.slice(11, 16)} in ${timeZone} ${what}; or choose another hour, or UTC.`,
    );
  }
  return warnings;
}
