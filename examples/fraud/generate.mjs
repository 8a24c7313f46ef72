// Writes GENERATED customers, card payments and chargebacks for January to April 2026. None of it is real.
//   node generate.mjs [--payments 30000] [--out generated]
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const CUSTOMERS = 5000;
const MONTHS = { '2026-01': 31, '2026-02': 28, '2026-03': 31, '2026-04': 30 };
const COUNTRIES = ['DE', 'FR', 'GB', 'NL'];
const GOODS = ['groceries', 'groceries', 'fuel', 'clothes', 'travel', 'electronics', 'giftCards'];

const { values } = parseArgs({
  options: {
    payments: { type: 'string', default: '30000' },
    out: { type: 'string', default: fileURLToPath(new URL('generated', import.meta.url)) },
  },
});
if (!/^[1-9]\d*$/.test(values.payments)) {
  console.error('Give --payments, the number in each month, as a whole number above 0.');
  process.exit(2);
}

// The Park-Miller generator, so that every run writes the same files.
let state = 2026;
function uniform() {
  state = (state * 48_271) % 2_147_483_647;
  return state / 2_147_483_647;
}
const pick = (choices) => choices[Math.floor(uniform() * choices.length)];
const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());

function writeCsv(name, columns, rows) {
  const path = join(values.out, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, `${[columns, ...rows.map((row) => columns.map((column) => row[column]))].join('\n')}\n`);
}

/** Until April, fraud is mostly large payments abroad and at night. Then a scam with small gift cards begins. */
function chanceOfFraud({ amount, country, hour, goods, channel }, customer, month) {
  const size = Math.log(amount / customer.usualAmount);
  const logOdds =
    -10 +
    2.4 * size +
    3.4 * (country !== customer.home) +
    2.2 * (hour < 5) +
    1.6 * (channel === 'web') +
    1.4 * (goods === 'electronics');
  const isScam = month === '2026-04' && goods === 'giftCards' && channel === 'web' && size < -0.8;
  return isScam ? 0.6 : 1 / (1 + Math.exp(-logOdds));
}

const customers = Array.from({ length: CUSTOMERS }, (_, customer) => ({
  customer,
  home: pick(COUNTRIES),
  usualAmount: Math.round(40 * Math.exp(0.5 * normal())),
}));
writeCsv('customers.csv', ['customer', 'home', 'usualAmount'], customers);

let count = 0;
for (const [month, days] of Object.entries(MONTHS)) {
  const payments = Array.from({ length: Number(values.payments) }, (_, at) => {
    const customer = pick(customers);
    const payment = {
      payment: count++,
      customer: customer.customer,
      day: `${month}-${String(1 + Math.floor((at * days) / Number(values.payments))).padStart(2, '0')}`,
      hour: Math.floor(uniform() < 0.1 ? 5 * uniform() : 5 + 19 * uniform()),
      amount: (customer.usualAmount * Math.exp(0.8 * normal())).toFixed(2),
      country: uniform() < 0.12 ? pick(COUNTRIES) : customer.home,
      goods: pick(GOODS),
      channel: uniform() < 0.4 ? 'web' : 'shop',
    };
    return { ...payment, isFraud: uniform() < chanceOfFraud(payment, customer, month) };
  });
  writeCsv(`payments/${month}.csv`, Object.keys(payments[0]).slice(0, -1), payments);
  writeCsv(
    `chargebacks/${month}.csv`,
    ['payment', 'amount'],
    payments.filter(({ isFraud }) => isFraud),
  );
}
console.log(`Generated ${count} made-up payments of ${CUSTOMERS} made-up customers in ${values.out}`);
