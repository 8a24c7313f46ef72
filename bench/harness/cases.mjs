import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import { benchFolder } from './places.mjs';

const action = z.custom((value) => typeof value === 'function', 'expected a function');
const sizeSchema = z.record(z.string(), z.unknown());
const threadCounts = z.array(z.int().positive());
const common = {
  params: z.record(z.string(), z.unknown()).default({}),
  tiers: z.array(z.enum(['quick', 'full'])).default(['quick', 'full']),
  threads: threadCounts.optional(),
};
const contenderSchema = z.union([
  z.strictObject({ run: action, ...common }),
  z.strictObject({ command: action, read: action.optional(), ...common }),
  z.strictObject({
    python: z.string(),
    needs: z.array(z.string()).default([]),
    whole: z.boolean().default(false),
    ...common,
  }),
]);
const targetSchema = z.strictObject({
  of: z.string().default('emberline'),
  over: z.union([z.string().transform((name) => [name]), z.array(z.string()).min(1)]),
  measure: z.string().default('seconds'),
  atMost: z.number().optional(),
  atLeast: z.number().optional(),
});
const caseSchema = z
  .strictObject({
    name: z.string().regex(/^[a-z0-9-]+$/),
    title: z.string(),
    sizes: z
      .strictObject({ quick: sizeSchema.optional(), full: sizeSchema.optional() })
      .default({ quick: {}, full: {} }),
    threads: z.union([threadCounts, z.strictObject({ quick: threadCounts, full: threadCounts })]).default([2]),
    data: action.optional(),
    contenders: z.record(z.string(), contenderSchema),
    targets: z.array(targetSchema).default([]),
  })
  .refine(
    ({ targets, contenders }) => targets.every(({ of, over }) => [of, ...over].every((name) => name in contenders)),
    'a target names a contender that the case does not have',
  );

export async function casesIn(file) {
  const { default: cases } = await import(pathToFileURL(file).href);
  const parsed = z.array(caseSchema).safeParse(cases);
  if (!parsed.success) throw new Error(`${file}\n${z.prettifyError(parsed.error)}`);
  return parsed.data.map((benchCase) => ({ ...benchCase, file }));
}

export async function findCases() {
  const folder = join(benchFolder, 'cases');
  const files = readdirSync(folder).filter((name) => name.endsWith('.mjs'));
  const cases = (await Promise.all(files.sort().map((name) => casesIn(join(folder, name))))).flat();
  const twice = cases.find(({ name }, index) => cases.findIndex((other) => other.name === name) < index);
  if (twice) throw new Error(`Two cases are named ${twice.name}.`);
  return cases;
}

/** A name picks its case, or else all that begin with it. The tier drops the cases and contenders that are not in it. */
export function pickCases(cases, names, tier) {
  const inTier = cases
    .filter(({ sizes }) => sizes[tier])
    .map((benchCase) => ({
      ...benchCase,
      contenders: Object.fromEntries(
        Object.entries(benchCase.contenders).filter(([, { tiers }]) => tiers.includes(tier)),
      ),
    }));
  if (names.length === 0) return inTier;
  const picked = names.flatMap((wanted) => {
    const exact = inTier.filter(({ name }) => name === wanted);
    const found = exact.length > 0 ? exact : inTier.filter(({ name }) => name.startsWith(wanted));
    if (found.length === 0) throw new Error(`The ${tier} tier has no case "${wanted}". --list names those it has.`);
    return found;
  });
  return [...new Set(picked)];
}

export function threadCountsOf({ threads }, tier) {
  return Array.isArray(threads) ? threads : threads[tier];
}
