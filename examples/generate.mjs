// Writes the generated look-alike data of the examples. With no arguments it rewrites the committed files.
//   node examples/generate.mjs [hvac|taxi-tips|taxi-scoring ROWS FILE]
import { appendFileSync, writeFileSync } from 'node:fs';

let state;
function uniform() {
  state = (Math.imul(state, 747796405) + 2891336453) >>> 0;
  const word = Math.imul((state >>> ((state >>> 28) + 4)) ^ state, 277803737);
  return (((word >>> 22) ^ word) >>> 0) / 2 ** 32;
}
const between = (low, high) => low + Math.floor(uniform() * (high - low + 1));
const normal = () => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform());
const timestamp = (seconds) => new Date(seconds * 1000).toISOString().slice(0, 19).replace('T', ' ');

function reading(row) {
  const [system, age, target] = [between(1, 20), between(1, 30), between(65, 70)];
  const actual = Math.round(target + (age - 15) / 5 + 6 * normal());
  const day = `2013-06-${String((row % 30) + 1).padStart(2, '0')}`;
  const time = `${row % 24}:00:01`;
  return {
    Date: day,
    Time: time,
    TargetTemp: target,
    ActualTemp: actual,
    System: system,
    SystemAge: age,
    BuildingID: between(1, 20),
  };
}

/** A few rides in a hundred are ones that the examples' filters drop. */
function ride(year) {
  const start = Date.UTC(year, 0, 1) / 1000 + between(0, 365 * 86_400 - 1);
  const miles = uniform() < 0.01 ? 0 : Math.exp(0.6 + 0.8 * normal());
  const seconds = Math.round(120 + miles * 240 * Math.exp(0.3 * normal()));
  const fare = Math.round(2 * (2.5 + 2.2 * miles + seconds / 300)) / 2;
  const card = uniform() < 0.6 + Math.min(0.2, miles / 40);
  const tip = card && uniform() < 0.93 ? Math.max(0.5, fare * (0.19 + 0.05 * normal())) : 0;
  const passengers = uniform() < 0.7 ? 1 : between(0, 6);
  const rate = uniform() < 0.96 ? 1 : between(2, 6);
  return { start, seconds, miles: miles.toFixed(2), fare, card, tip: tip.toFixed(2), passengers, rate };
}

function yellowTrip() {
  const { start, seconds, miles, fare, card, tip, passengers, rate } = ride(2018);
  return {
    tpep_pickup_datetime: timestamp(start),
    tpep_dropoff_datetime: timestamp(start + seconds),
    passenger_count: passengers,
    trip_distance: miles,
    RatecodeID: rate,
    payment_type: card ? 1 : 2,
    fare_amount: fare,
    tip_amount: tip,
  };
}

function joinedTrip() {
  const { start, seconds, miles, fare, card, tip, passengers, rate } = ride(2013);
  const pickup = new Date(start * 1000);
  return {
    vendor_id: uniform() < 0.5 ? 'CMT' : 'VTS',
    rate_code: rate,
    payment_type: card ? 'CRD' : 'CSH',
    pickup_hour: pickup.getUTCHours(),
    weekday: pickup.getUTCDay(),
    passenger_count: passengers,
    trip_time_in_secs: seconds,
    trip_distance: miles,
    fare_amount: fare,
    tip_amount: tip,
    tipped: Number(tip > 0),
  };
}

const TABLES = { hvac: [reading, ','], 'taxi-tips': [yellowTrip, ','], 'taxi-scoring': [joinedTrip, '\t'] };

function write(table, rows, file, seed = 1) {
  const [makeRow, delimiter] = TABLES[table];
  state = seed;
  writeFileSync(file, `${Object.keys(makeRow(0)).join(delimiter)}\n`);
  for (let first = 0; first < rows; first += 50_000) {
    const lines = Array.from({ length: Math.min(50_000, rows - first) }, (_, at) =>
      Object.values(makeRow(first + at)).join(delimiter),
    );
    appendFileSync(file, `${lines.join('\n')}\n`);
  }
}

const [table, rows, file] = process.argv.slice(2);
if (table === undefined) {
  const beside = (path) => new URL(path, import.meta.url);
  write('hvac', 2000, beside('hvac/generated-readings.csv'));
  write('taxi-tips', 2000, beside('taxi-tips/generated-trips.csv'));
  write('taxi-scoring', 3000, beside('taxi-scoring/generated-trips.tsv'));
  write('taxi-scoring', 500, beside('taxi-scoring/generated-new-trips.tsv'), 2);
} else if (Object.hasOwn(TABLES, table) && Number(rows) > 0 && file) {
  write(table, Number(rows), file);
} else {
  console.error(`Usage: node examples/generate.mjs [${Object.keys(TABLES).join('|')} ROWS FILE]`);
  process.exitCode = 2;
}
