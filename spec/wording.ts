/** 48113 as "48,113", whatever the host's locale. */
export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : nouns}`;
}

/** A user's text as it goes in a message: quoted, with control characters escaped, and cut when long. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 77)}...` : text);
}

export function quotedList(texts: readonly string[], most = 12): string {
  const shown = texts.slice(0, most).map(quoted).join(', ');
  return texts.length > most ? `${shown} and ${formatCount(texts.length - most)} more` : shown;
}

function editDistance(from: string, to: string): number {
  let previous = Array.from({ length: to.length + 1 }, (_, i) => i);
  for (let i = 1; i <= from.length; i++) {
    const row = [i];
    for (let j = 1; j <= to.length; j++) {
      row[j] = Math.min(previous[j] + 1, row[j - 1] + 1, previous[j - 1] + (from[i - 1] === to[j - 1] ? 0 : 1));
    }
    previous = row;
  }
  return previous[to.length];
}

export function nearestName(name: string, candidates: readonly string[]): string | undefined {
  const given = name.slice(0, 100).toLowerCase();
  const distances = candidates.map((candidate) => editDistance(given, candidate.slice(0, 100).toLowerCase()));
  return candidates[distances.indexOf(Math.min(...distances))];
}

/** " Did you mean ...?" when a candidate is close to `name`, and nothing otherwise. */
export function didYouMean(name: string, candidates: readonly string[]): string {
  const nearest = nearestName(name, candidates);
  if (nearest === undefined) return '';
  const distance = editDistance(name.slice(0, 100).toLowerCase(), nearest.slice(0, 100).toLowerCase());
  return distance <= Math.max(1, name.length / 3) ? ` Did you mean ${quoted(nearest)}?` : '';
}
