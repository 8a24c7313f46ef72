import { textReader } from '../../../data/batch/text.js';
import { lowerCase } from '../../../kernels/text/lower-case.js';
import type { TextLists, Texts } from '../../../kernels/text/spans.js';
import { gapsWhere, type Splitting, splitTexts } from '../../../kernels/text/split.js';
import type { Machine } from '../../../kernels/wasm/machine.js';
import { type TokenizerPattern, tokenizerPattern } from './tokenizer-pattern.js';

interface Settings {
  pattern: string;
  gaps: boolean;
  minTokenLength: number;
  toLowercase: boolean;
}

export function splitterOf(stage: Settings, machine: Machine): (texts: Texts) => TextLists {
  const { regex, set } = tokenizerPattern(stage.pattern);
  const splitting = set && splittingOf(stage, set);
  return (texts) =>
    splitting
      ? splitTexts(machine, texts, splitting)
      : splitByRegex(stage.toLowercase ? lowerCase(machine, texts) : texts, regex, stage);
}

/** The usual patterns, such as `\s+`, `\W` and `[a-z]+`, only say which characters separate. The kernel does those. */
function splittingOf(stage: Settings, { has, repeats }: NonNullable<TokenizerPattern['set']>): Splitting | undefined {
  const separates = (character: string): boolean => has(character) === stage.gaps;
  const gaps = gapsWhere(separates, separates('é'));
  const splitting = { gaps, lowerCase: stage.toLowercase, shortest: stage.minTokenLength };
  if (!stage.gaps) return repeats ? { ...splitting, shortest: Math.max(1, splitting.shortest) } : undefined;
  return splitting.shortest > 0 || !(repeats || gaps.beyondAscii) ? splitting : undefined;
}

function splitByRegex({ bytes, spans }: Texts, regex: RegExp, { gaps, minTokenLength }: Settings): TextLists {
  const read = textReader(bytes);
  const rowStarts = new Int32Array(spans.length / 2 + 1);
  const tokens: number[] = [];
  for (let row = 0; 2 * row < spans.length; row++) {
    const [start, end] = [spans[2 * row], spans[2 * row + 1]];
    const text = read(start, end);
    const edges = gaps ? betweenMatches(text, regex) : matches(text, regex);
    let unit = 0;
    let byte = start;
    const byteOf = (next: number): number => {
      byte += text.length === end - start ? next - unit : Buffer.byteLength(text.slice(unit, next));
      unit = next;
      return Math.min(byte, end);
    };
    for (let at = 0; at < edges.length; at += 2) {
      if (edges[at + 1] - edges[at] >= minTokenLength) tokens.push(byteOf(edges[at]), byteOf(edges[at + 1]));
    }
    rowStarts[row + 1] = tokens.length / 2;
  }
  return { bytes, spans: Int32Array.from(tokens), rowStarts };
}

/** The start and end of each, in UTF-16 units. */
function matches(text: string, regex: RegExp): number[] {
  const edges: number[] = [];
  regex.lastIndex = 0;
  for (let match = regex.exec(text); match; match = regex.exec(text)) {
    edges.push(match.index, regex.lastIndex);
    if (match[0] === '') regex.lastIndex += (text.codePointAt(match.index) ?? 0) > 0xffff ? 2 : 1;
  }
  return edges;
}

/** Java's split: an empty match at the start separates nothing, and empty pieces at the end go. */
function betweenMatches(text: string, regex: RegExp): number[] {
  const found = matches(text, regex);
  const edges = [0, ...(found[1] === 0 ? found.slice(2) : found), text.length];
  if (edges.length > 2) while (edges.length > 0 && edges.at(-1) === edges.at(-2)) edges.length -= 2;
  return edges;
}
