import type { SettledSpec } from '../../../spec/models/index.js';
import { quoted } from '../../../spec/text/wording.js';
import { type Classes, classNames, requireClass } from '../../core/classes.js';
import type { LabelTally } from '../../core/label-pass.js';

/** Names of two classes that say which is positive: the second. */
const OPPOSITES = ['0 1', '-1 1', '-1 +1', '- +', 'false true', 'f t', 'no yes', 'n y', 'negative positive', 'neg pos'];
const NEGATION = /^(not|non|no)[ _-]?/;
/** Classes that are more even than this have no rare one that a user could have meant. */
const MOST_RARE_SHARE = 0.4;

/** The index of the positive one of two classes, where their names say, as "no" and "yes" or "spam" and "not spam" do. */
function positiveByName(names: string[]): number | undefined {
  const plain = names.map((name) => name.trim().toLowerCase());
  return [1, 0].find((at) => {
    const [own, other] = [plain[at], plain[1 - at]];
    return OPPOSITES.includes(`${other} ${own}`) || (NEGATION.test(other) && other.replace(NEGATION, '') === own);
  });
}

/** The index of the positive class, unless that is the second of two or there is none. */
export function choosePositive(
  spec: SettledSpec,
  classes: Classes,
  tallies: LabelTally[],
): { positive?: number; warnings?: string[] } {
  const setting = 'positiveLabel' in spec ? spec.positiveLabel : undefined;
  const isPair = tallies.length === 2;
  if (setting !== undefined && typeof setting !== 'object') {
    const positive = requireClass(classes, setting, 'model.positiveLabel');
    return isPair && positive === 1 ? {} : { positive };
  }
  if (!isPair) return {};
  const names = classNames(classes);
  const byName = positiveByName(names);
  const firstShare = tallies[0].rows / (tallies[0].rows + tallies[1].rows);
  if (setting) return (byName === undefined ? firstShare < 0.5 : byName === 0) ? { positive: 0 } : {};
  if (byName === undefined ? firstShare > MOST_RARE_SHARE : byName === 1) return {};
  // Released pipelines measure the second class, so their figures stay as they are until the user chooses.
  const [first, second] = names.map(quoted);
  return {
    warnings: [
      `The positive class is ${second}, as it is the second in order, so the curves, areaUnderPR, the by-label metrics ` +
        `and any threshold are about it. If ${first}${firstShare < 0.5 ? ', the rarer class,' : ''} is the one to ` +
        `find, set model.positiveLabel to ${first}. Naming either class ends this warning.`,
    ],
  };
}
