// Writes a CSV file of GENERATED plays: a row for each time that someone listened to a song.
//   node generate.mjs [--listeners 3000] [--out generated/plays.csv]
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const GENRES = [
  'blues',
  'classical',
  'country',
  'disco',
  'folk',
  'funk',
  'jazz',
  'metal',
  'pop',
  'punk',
  'rap',
  'soul',
];
const SONGS_A_GENRE = 80;

const { values } = parseArgs({
  options: {
    listeners: { type: 'string', default: '3000' },
    out: { type: 'string', default: fileURLToPath(new URL('generated/plays.csv', import.meta.url)) },
  },
});
if (!/^[1-9]\d*$/.test(values.listeners)) {
  console.error('Give --listeners as a whole number above 0.');
  process.exit(2);
}

let state = 1;
function uniform() {
  state = (state * 48_271) % 2_147_483_647;
  return state / 2_147_483_647;
}
const anyGenre = () => GENRES[Math.floor(uniform() * GENRES.length)];

// Each listener has two favourite genres, and within a genre the first songs are the best known.
const lines = ['listener,song'];
for (let listener = 1; listener <= Number(values.listeners); listener++) {
  const favourites = [anyGenre(), anyGenre()];
  for (let plays = 15 + 60 * uniform(); plays > 0; plays--) {
    const genre = uniform() < 0.85 ? favourites[Number(uniform() < 0.35)] : anyGenre();
    lines.push(`${listener},${genre}-${1 + Math.floor(SONGS_A_GENRE * uniform() ** 2)}`);
  }
}
mkdirSync(dirname(values.out), { recursive: true });
writeFileSync(values.out, `${lines.join('\n')}\n`);
console.log(`Generated ${lines.length - 1} made-up plays in ${values.out}`);
