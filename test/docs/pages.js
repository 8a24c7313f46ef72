import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from '../support/cli.js';

const inFolder = (folder) => readdirSync(join(projectRoot, folder)).map((name) => `${folder}/${name}`);

export const pages = [
  'README.md',
  'bench/README.md',
  ...inFolder('docs').filter((path) => path.endsWith('.md')),
  ...inFolder('examples').map((folder) => `${folder}/README.md`),
].filter((path) => existsSync(join(projectRoot, path)));

export const textOf = (page) => readFileSync(join(projectRoot, page), 'utf8');

export function blocksOf(page) {
  return [...textOf(page).matchAll(/^```(\w*)\n(.*?)^```$/gms)].map(([, language, code]) => ({ language, code }));
}

/** The words of each line of a shell block, unquoted, without comments or a closing `&`. */
export function commandsOf(code) {
  return code
    .replaceAll('\\\n', ' ')
    .split('\n')
    .map((line) => {
      const words = line.match(/(?:[^\s"']+|"[^"]*"|'[^']*')+/g) ?? [];
      const end = words.findIndex((word) => /^[#&|>]/.test(word));
      return words.slice(0, end < 0 ? undefined : end).map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
    })
    .filter((words) => words.length > 0);
}

/** The arguments, if this is a call of our command. */
export function ourArguments(words) {
  const first = words.findIndex((word) => word !== 'npx' && !/^[A-Z_]+=/.test(word));
  return words[first] === 'emberline' ? words.slice(first + 1) : undefined;
}
