/** The double with the fewest digits that rounds to this float: 0.1 and not 0.10000000149011612. */
export function shortestFloat(value: number): number {
  for (let digits = 1; digits <= 9 && value !== 0; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** As SQL casts it to text. One beyond the calendar, such as infinity, is spelled as its number. */
export function spellMoment(value: number | bigint, type: 'DATE' | 'TIMESTAMP'): string {
  const micros = type === 'DATE' ? BigInt(value) * 86_400_000_000n : BigInt(value);
  const fraction = ((micros % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const [date, time] = new Date(Number((micros - fraction) / 1000n)).toJSON()?.split('T') ?? [String(value)];
  if (type === 'DATE' || time === undefined) return date;
  return `${date} ${time.slice(0, 8)}${`.${String(fraction).padStart(6, '0')}`.replace(/\.?0*$/, '')}`;
}
