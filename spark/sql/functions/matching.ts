import { sqlText } from '../../../data/duckdb/quote.js';
import { groupNumber, type Regex, translateRegex, translateReplacement } from '../patterns/regex.js';
import { invalid, notCovered } from '../refusal.js';
import { implicitly } from '../values/coercion.js';
import { arrayOf, INT, STRING } from '../values/types.js';
import { reusing, stringLiteral, truth, typed, type Value } from '../values/value.js';
import { type FunctionTable, literalInteger, literalText, type SparkFunction, takes } from './call.js';

const asText = (value: Value): string => implicitly(value, STRING).sql;
const regexOf = (pattern: Value, keepLineBreak = true): Regex =>
  translateRegex(literalText(pattern, 'A regular expression'), keepLineBreak);
const sqlOf = ({ source }: Regex): string => stringLiteral(source).sql;

/** Java and RE2 differ on an empty match that follows another match. */
function matchingSomething(regex: Regex, name: string): Regex {
  return regex.canMatchNothing
    ? notCovered(`${name} with a pattern that can match nothing`, 'Use + in place of *.')
    : regex;
}

function like(operator: string): SparkFunction {
  return takes([2, 3], ([text, pattern, written]) => {
    const escaper = written ? literalText(written, 'An escape character') : '\\';
    if ([...escaper].length !== 1) invalid('ESCAPE takes one character.');
    const isPlain = typeof pattern.constant === 'string' && !pattern.constant.includes(escaper);
    return truth(`${asText(text)} ${operator} ${asText(pattern)}${isPlain ? '' : ` ESCAPE ${sqlText(escaper)}`}`);
  });
}

function extraction(all: boolean): SparkFunction {
  const translate = ([text, pattern, written]: Value[], name: string): Value => {
    const group = written ? literalInteger(written, 'A group number') : 1;
    const regex = regexOf(pattern, group > 0);
    const args = `${asText(text)}, ${sqlOf(all ? matchingSomething(regex, name) : regex)}, ${groupNumber(regex, group)}`;
    if (!all) return { sql: `regexp_extract(${args})`, type: STRING };
    return {
      sql: `list_transform(regexp_extract_all(${args}), lambda __item: coalesce(__item, ''))`,
      type: arrayOf(STRING),
    };
  };
  return takes([2, 3], (args, { name }) => translate(args, name), ['1']);
}

function replaced([text, pattern, replacement]: Value[]): Value {
  const regex = regexOf(pattern);
  const written = literalText(replacement, 'A replacement');
  if (written !== '' && !['', '^', '$'].includes(String(pattern.constant))) matchingSomething(regex, 'regexp_replace');
  return typed(
    `regexp_replace(${asText(text)}, ${sqlOf(regex)}, ${stringLiteral(translateReplacement(written, regex)).sql}, 'g')`,
    STRING,
  );
}

function split([text, pattern, limit]: Value[]): Value {
  if (limit && literalInteger(limit, 'A limit') > 0)
    notCovered('split with a limit', 'Use substring_index or regexp_extract.');
  const type = arrayOf(STRING);
  if (pattern.constant === '') return { sql: `string_split(${asText(text)}, '')`, type };
  const regex = matchingSomething(regexOf(pattern, false), 'split');
  if (/^\^|\\[AbB]/.test(regex.source)) notCovered('split on a pattern with an anchor');
  return { sql: `string_split_regex(${asText(text)}, ${sqlOf(regex)})`, type };
}

export const matchingFunctions: FunctionTable = {
  like: like('LIKE'),
  ilike: like('ILIKE'),
  'rlike regexp regexp_like': takes(2, ([text, pattern]) =>
    truth(`regexp_matches(${asText(text)}, ${sqlOf(regexOf(pattern))})`),
  ),
  regexp_extract: extraction(false),
  regexp_extract_all: extraction(true),
  regexp_replace: takes(3, replaced, ['1']),
  regexp_count: takes(2, ([text, pattern], { name }) =>
    typed(`len(regexp_extract_all(${asText(text)}, ${sqlOf(matchingSomething(regexOf(pattern), name))}))`, INT),
  ),
  regexp_substr: takes(2, ([text, pattern]) =>
    typed(
      reusing(
        [`regexp_extract(${asText(text)}, ${sqlOf(regexOf(pattern, false))})`],
        (found) => `nullif(${found}, '')`,
      ),
      STRING,
    ),
  ),
  split: takes([2, 3], split, ['-1']),
};
