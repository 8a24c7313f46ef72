import type { RunPage } from '../../../spec/report/pages.js';
import { note } from '../charts/drawing.js';
import { type Child, card, facts, table, withWidth } from '../dom.js';
import { figure, formatCount, plural } from '../format.js';

const COLUMNS = ['Feature', 'Estimate', 'Standard error', 't value', 'p-value'];
const MOST_REFERENCES = 20;
const LEAST_P_VALUE = 0.0001;

const shown = (value: number | null, digits?: number): string => (value === null ? 'undefined' : figure(value, digits));

/** A generalized linear model's coefficients with their standard errors, and its measures of fit. */
export function statisticsCard({ training, settings }: RunPage): Child {
  if (!training?.statistics) return false;
  const { family, link, terms, unlisted, references, ...fit } = training.statistics;
  const measures = facts([
    ['Deviance', shown(fit.deviance, 6)],
    ['Null deviance', shown(fit.nullDeviance, 6)],
    ['Degrees of freedom', formatCount(fit.degreesOfFreedom)],
    ['Dispersion', shown(fit.dispersion)],
    ['AIC', shown(fit.aic, 6)],
  ]);
  const rows = terms.map(({ feature, estimate, standardError, tValue, pValue }) => [
    feature,
    figure(estimate),
    shown(standardError),
    shown(tValue, 3),
    pValue === null ? 'undefined' : pValue < LEAST_P_VALUE ? `< ${LEAST_P_VALUE}` : pValue.toFixed(4),
  ]);
  const more = references.length > MOST_REFERENCES ? ', and so on' : '';
  const notes = [
    unlisted > 0 && `And ${plural(unlisted, 'more feature')}.`,
    references.length > 0 && `Categories are compared with ${references.slice(0, MOST_REFERENCES).join(', ')}${more}.`,
    Number(settings.regParam) > 0 && 'The penalty pulls the estimates towards 0, so the p-values are only a guide.',
  ];
  const about = `The ${family} family with the ${link} link, on the training rows.`;
  const parts = [measures, table(COLUMNS, rows, COLUMNS.slice(1)), ...notes.map((text) => text && note(text))];
  return withWidth('whole', card('Standard errors', about, ...parts));
}
