import { type Field, type VectorField, vectorSize } from '../../../data/batch/field.js';
import { rankAmong } from '../../../kernels/features.js';
import type { FeatureGroups } from '../../../kernels/trees/forest.js';
import { slotName } from '../../features/slots.js';

/** A model that takes a ready vector of up to this many slots is explained slot by slot. */
const MOST_NAMED_SLOTS = 1000;

/** The columns that get contributions. Slots made from the same columns count as one player of the Shapley values. */
export interface ExplainedColumns extends FeatureGroups {
  names: string[];
  /** For each player, the places in `names` of the columns that share its contribution. */
  owners: number[][];
  texts: WordPlayers[];
}

/** The words of one column of free text, each a player of its own. Their slots and players are in the same order. */
export interface WordPlayers {
  column: string;
  vocabulary: string[];
  firstSlot: number;
  firstPlayer: number;
}

/** `wordGroups` names the groups of slots that are explained word by word. */
export function explainedColumns(
  inputs: readonly Field[],
  features: VectorField,
  wordGroups: string[],
): ExplainedColumns {
  const size = vectorSize(features);
  if (inputs.length === 1 && hasSlotsOf(features, inputs[0]) && size <= MOST_NAMED_SLOTS) {
    const names = Array.from({ length: size }, (_, slot) => slotName(features, slot));
    return { names, owners: names.map((_, slot) => [slot]), texts: [], count: size, ofSlot: (slot) => slot };
  }
  const places = new Map(inputs.map(({ name }, place) => [name, place]));
  const placeOf = (name: string): number => places.get(name) ?? places.set(name, places.size).size - 1;
  const players = new Map<string, number>();
  const owners: number[][] = [];
  const lastSlots: number[] = [];
  const texts: WordPlayers[] = [];
  const playerOfRun = features.groups.flatMap(({ name, sources, width, categories }) => {
    const firstSlot = (lastSlots.at(-1) ?? -1) + 1;
    if (categories && wordGroups.includes(name)) {
      texts.push({ column: sources[0], vocabulary: categories, firstSlot, firstPlayer: owners.length });
      return categories.map((_, at) => {
        lastSlots.push(firstSlot + at);
        return owners.push([placeOf(sources[0])]) - 1;
      });
    }
    lastSlots.push(firstSlot + width - 1);
    // SQL can make a feature from no column at all.
    const own = (sources.length > 0 ? sources : [name]).map(placeOf).sort((a, b) => a - b);
    const player = players.get(own.join()) ?? owners.push(own) - 1;
    players.set(own.join(), player);
    return player;
  });
  return {
    names: [...places.keys()],
    owners,
    texts,
    count: owners.length,
    ofSlot: (slot) => playerOfRun[rankAmong(lastSlots, slot)],
  };
}

function hasSlotsOf({ groups }: VectorField, input: Field): boolean {
  if (input.kind !== 'vector' || input.groups.length !== groups.length) return false;
  return input.groups.every(({ name, width }, at) => name === groups[at].name && width === groups[at].width);
}
