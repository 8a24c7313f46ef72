const [WIDTH, LABELS, ROW, TOP] = [860, 330, 24, 34];
const [SLOWEST, FASTEST] = [0.2, 250];
const TITLE = 'How many times as fast as the peer Emberline is';
const TICKS = [0.5, 1, 2, 5, 10, 20, 50, 100];

const escaped = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
const xOf = (times) => {
  const share = Math.log(Math.min(Math.max(times, SLOWEST), FASTEST) / SLOWEST) / Math.log(FASTEST / SLOWEST);
  return Math.round(LABELS + share * (WIDTH - LABELS - 50));
};

/** An SVG with a bar for each ratio of times against a peer, on a logarithmic scale that starts the bars at parity. */
export function speedChart(results) {
  const bars = results.flatMap(({ name, ratios }) =>
    ratios
      .filter(({ measure, verdict }) => measure === 'seconds' && verdict)
      .map(({ best, ratio, isBound }) => ({ label: `${name}, against ${best}`, times: 1 / ratio, isBound })),
  );
  const height = TOP + bars.length * ROW + 26;
  const grid = TICKS.map(
    (tick) =>
      `<path d="M${xOf(tick)} ${TOP - 4}V${height - 24}" stroke="${tick === 1 ? '#57606a' : '#e1e4e8'}"/>` +
      `<text x="${xOf(tick)}" y="${height - 8}" text-anchor="middle">${tick}×</text>`,
  );
  const rows = bars
    .sort((a, b) => b.times - a.times)
    .map(({ label, times, isBound }, at) => {
      const [y, left, right] = [TOP + at * ROW, xOf(Math.min(1, times)), xOf(Math.max(1, times))];
      return (
        `<text x="${LABELS - 8}" y="${y + 14}" text-anchor="end">${escaped(label)}</text>` +
        `<rect x="${left}" y="${y + 2}" width="${right - left}" height="16" fill="${times < 1 ? '#8c959f' : '#e8590c'}"/>` +
        `<text x="${right + 6}" y="${y + 14}">${isBound ? 'over ' : ''}${Number(times.toPrecision(2))}×</text>`
      );
    });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="13" fill="#24292f">`,
    `<title>${TITLE}</title>`,
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    `<text x="${WIDTH / 2}" y="18" text-anchor="middle" font-weight="bold">${TITLE}</text>`,
    ...grid,
    ...rows,
    '</svg>',
  ].join('\n');
}
