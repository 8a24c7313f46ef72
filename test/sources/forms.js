import { gzipSync } from 'node:zlib';

const NAMES = ['id', 'city', 'price', 'count', 'day', 'label'];
const CITIES = ['Zürich', 'São Paulo', 'Lyon – Est', 'Graz'];

/** A made-up table, as the reader should give it. */
export const ROWS = Array.from({ length: 40 }, (_, row) => [
  String(row * 37).padStart(5, '0'),
  CITIES[(row * 7) % 4],
  row === 5 ? null : ((row * 7919) % 4000) + 0.25 * (row % 4),
  row === 0 ? null : row * 613,
  new Date(Date.UTC(2021, row % 12, 1 + ((row * 5) % 28))).toISOString().slice(0, 10),
  Number((row * 7919) % 4000 > 2000 !== (row % 9 === 0)),
]);
export const TYPES = { id: 'VARCHAR', city: 'VARCHAR', price: 'DOUBLE', count: 'BIGINT', day: 'DATE', label: 'BIGINT' };

function write({ delimiter = ',', end = '\n', names = NAMES, missing = '', number = String, day = String, cell } = {}) {
  const guard = cell ?? ((text) => (text.includes(delimiter) ? `"${text}"` : text));
  const spell = (value, at) =>
    value === null ? missing : at === 4 ? day(value) : typeof value === 'number' ? number(value) : value;
  const lines = [...(names ? [names] : []), ...ROWS.map((row) => row.map(spell))];
  return lines.map((line) => line.map(guard).join(delimiter) + end).join('');
}

const CLEAN = write();
const lines = CLEAN.trimEnd().split('\n');
const inLocale = (locale) => new Intl.NumberFormat(locale).format;
const dayIn = (locale, options) => (day) => new Date(day).toLocaleDateString(locale, { timeZone: 'UTC', ...options });
const utf16 = (text) => Buffer.from(text, 'utf16le');
const jsonLines = ROWS.map((row) => JSON.stringify(Object.fromEntries(NAMES.map((name, at) => [name, row[at]])))).join(
  '\n',
);

/** The same table in each form: its content, and the settings that it needs. None has a telling name. */
export const FORMS = Object.entries({
  clean: CLEAN,
  'a byte-order mark': `\ufeff${CLEAN}`,
  'UTF-16': utf16(`\ufeff${write({ delimiter: '\t', end: '\r\n' })}`),
  'UTF-16, big-endian with no mark': utf16(CLEAN).swap16(),
  'windows-1252': Buffer.from(CLEAN.replaceAll('–', '\x96'), 'latin1'),
  gzip: gzipSync(CLEAN),
  'two gzip members': Buffer.concat([gzipSync(CLEAN.slice(0, 100)), gzipSync(CLEAN.slice(100))]),
  CRLF: write({ end: '\r\n' }),
  'bare CR': write({ end: '\r' }),
  'mixed line ends': lines.map((line, at) => line + ['\n', '\r', '\r\n'][at % 3]).join(''),
  'no last line end': CLEAN.trimEnd(),
  'an end-of-file mark': `${CLEAN}\x1a`,
  semicolons: write({ delimiter: ';' }),
  tabs: write({ delimiter: '\t' }),
  pipes: write({ delimiter: '|' }),
  'a sep= line': `sep=;\n${write({ delimiter: ';' })}`,
  'a delimiter after each line': write({ end: ',\n' }),
  'a delimiter after each row': CLEAN.replaceAll('\n', ',\n').replace(',\n', '\n'),
  'decimal commas': write({ delimiter: ';', number: (value) => String(value).replace('.', ',') }),
  'quoted decimal commas': write({ number: (value) => String(value).replace('.', ',') }),
  'American thousands': write({ number: inLocale('en-US') }),
  'German thousands': write({ delimiter: ';', number: inLocale('de-DE') }),
  'French thousands': write({ delimiter: ';', number: inLocale('fr-FR') }),
  'a title': `Sales by city\n\n${CLEAN}`,
  'a title with commas': `Sales, by city\nExported on May 5, 2021\n${CLEAN}`,
  'a title from a spreadsheet': `Sales,,,,,\n,,,,,\n${CLEAN}`,
  'empty rows': `\n${lines.join('\n\n  \n,,,,,\n')}\n\n`,
  'a repeated header': [
    ...lines.slice(0, 9),
    lines[0],
    ...lines.slice(9, 20),
    `\ufeff${lines[0]}`,
    ...lines.slice(20),
  ].join('\n'),
  'no header, with names': [write({ names: null }), { columns: NAMES }],
  'no header, with types': [write({ names: null }), { columns: TYPES }],
  'a header, with names': [CLEAN, { columns: NAMES }],
  'spaces round everything': write({ cell: (text) => `  ${text} ` }),
  'quotes round everything': write({ cell: (text) => `"${text}"` }),
  ...Object.fromEntries(
    ['NA', 'NULL', '\\N', '?', 'n/a', 'NaN', '#N/A'].map((missing) => [`${missing} for null`, write({ missing })]),
  ),
  '-999 for null': [write({ missing: '-999' }), { nullValues: ['-999'] }],
  'American dates': write({ day: dayIn('en-US') }),
  'British dates': write({ day: dayIn('en-GB') }),
  'German dates': write({ day: dayIn('de-DE') }),
  'two-digit years': write({ day: dayIn('en-US', { dateStyle: 'short' }) }),
  'months by name': write({ day: dayIn('en-US', { dateStyle: 'long' }) }),
  'days before months by name': write({
    day: (day) => dayIn('en-GB', { dateStyle: 'medium' })(day).replaceAll(' ', '-'),
  }),
  'dates as digits': [
    write({ day: (day) => day.replaceAll('-', '') }),
    { dateFormat: 'yyyyMMdd', columns: { day: 'DATE' } },
  ],
  'JSON Lines': jsonLines,
  'JSON Lines in gzip, with a mark and CRLF': gzipSync(`\ufeff${jsonLines.replaceAll('\n', '\r\n\r\n')}`),
}).map(([name, form]) => [name, ...(Array.isArray(form) ? form : [form, {}])]);
