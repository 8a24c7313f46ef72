// Shortens names without losing what tells them apart.

/** The places at which a name first differs from each of the others. */
function branchesOf(letters: string[], others: string[][]): number[] {
  const places = others.map((other) => letters.findIndex((letter, at) => letter !== other[at]));
  return [...new Set(places)].filter((place) => place > 0);
}

/** The `count` letters that are nearest to the branches and the two ends, with an ellipsis for each gap. */
function keep(letters: string[], branches: number[], count: number): string {
  const distance = (at: number): number =>
    Math.min(
      // The start of a name says most about it, so it grows fastest.
      at * 0.6 + 0.5,
      letters.length - 1 - at + 0.5,
      ...branches.map((branch) => (at >= branch ? (at - branch) * 0.8 : (branch - at) * 1.5)),
    );
  const distances = letters.map((_, at) => distance(at));
  const kept = new Set([...letters.keys()].sort((a, b) => distances[a] - distances[b]).slice(0, count));
  return letters.map((letter, at) => (kept.has(at) ? letter : at === 0 || kept.has(at - 1) ? '…' : '')).join('');
}

/** Each name on one line, as whole as `fits` allows. */
export function shortenNames(names: string[], fits: (text: string) => boolean): string[] {
  const all = names.map((name) => [...name.replace(/\s+/g, ' ')]);
  return all.map((letters) => {
    if (fits(letters.join(''))) return letters.join('');
    const branches = branchesOf(letters, all);
    let count = Math.min(letters.length - 2, 120);
    let shown = keep(letters, branches, count);
    while (count > 2 && !fits(shown)) {
      count = Math.floor(count * 0.93);
      shown = keep(letters, branches, count);
    }
    return shown;
  });
}

export const shortenedAll = (names: string[], most: number): string[] =>
  shortenNames(names, (text) => [...text].length <= most);

export const shortened = (text: string, most: number): string =>
  text.length <= most ? text : shortenedAll([text], most)[0];
