// Writes GENERATED server logs: made-up sessions in the layout of the real ones, with their kinds of dirt.
//   node generate.mjs [--size 20MB] [--servers 4] [--from 2016-04-01] [--days 91] [--seed 1] [--out generated]
import { closeSync, mkdirSync, openSync, readdirSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const SLOT_SECONDS = 300;
const SLOTS_A_DAY = 288;
const ROW_BYTES = 128;
const FILE_BYTES = 2e9;
const DIRTY_SHARE = 0.002;
const OUR_FILE = /^\d{4}-\d\d-generated-\d+\.csv$/;

const ascii = (texts) => texts.map((text) => Buffer.from(text));
const TRAFFIC = ascii(['web,', 'api,', 'video,', 'mail,']);
const KINDS = ascii(['edge,', 'origin,', 'cache,']);
const GARBAGE = Buffer.from('ERR#7,');
const two = (number) => String(number).padStart(2, '0');

/** Mulberry32. */
function seeded(seed) {
  const state = Int32Array.of(seed);
  return () => {
    state[0] += 0x6d2b79f5;
    let mixed = Math.imul(state[0] ^ (state[0] >>> 15), state[0] | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** Builds lines byte by byte, since a string for each would be ten times slower. */
class Lines {
  bytes = new Uint8Array(1 << 22);
  at = 0;

  byte(code) {
    this.bytes[this.at++] = code;
  }

  text(bytes) {
    for (let i = 0; i < bytes.length; i++) this.bytes[this.at + i] = bytes[i];
    this.at += bytes.length;
  }

  digits(value, width, after) {
    let rest = value;
    for (let i = width - 1; i >= 0; i--) {
      const tens = (rest / 10) | 0;
      this.bytes[this.at + i] = 48 + rest - 10 * tens;
      rest = tens;
    }
    this.at += width;
    this.byte(after);
  }

  whole(value, after) {
    this.digits(value, value < 10 ? 1 : value < 100 ? 2 : value < 1000 ? 3 : String(value).length, after);
  }

  decimal(value) {
    const thousandths = (value * 1000) | 0;
    this.whole((thousandths / 1000) | 0, 46);
    this.digits(thousandths % 1000, 3, 44);
  }

  time(date, second) {
    this.text(date);
    this.digits((second / 3600) | 0, 2, 58);
    this.digits(((second / 60) | 0) % 60, 2, 58);
    this.digits(second % 60, 2, 44);
  }
}

/** One session. Gives whether the row is unreadable; other dirt is readable, and left for the SQL to drop. */
function writeSession(lines, random, date, slot, server, load) {
  const start = lines.at;
  const dirt = random() < DIRTY_SHARE ? (random() * 7) | 0 : -1;
  const second = slot * SLOT_SECONDS + ((random() * SLOT_SECONDS) | 0);
  lines.text(TRAFFIC[(random() * TRAFFIC.length) | 0]);
  lines.time(date, dirt === 0 ? second + 30 * 3600 : second);
  lines.time(date, Math.min(86_399, second + ((random() * 600) | 0)));
  lines.whole(1 + ((random() * 40) | 0), 44);
  if (dirt === 1) lines.byte(44);
  else lines.decimal(load * 3 * random());
  lines.whole(1 + (server.index % 3), 44);
  lines.whole((random() * 2) | 0, 44);
  lines.text(KINDS[server.index % KINDS.length]);
  for (let service = 0; service < 6; service++) lines.decimal(load * 0.4 * random());
  if (dirt === 2) lines.byte(45);
  if (dirt === 3) lines.text(GARBAGE);
  else lines.decimal(load);
  if (dirt === 4) lines.byte(44);
  else lines.text(server.address);
  lines.whole(10, 46);
  lines.whole((random() * 256) | 0, 46);
  lines.whole((random() * 256) | 0, 46);
  lines.whole((random() * 256) | 0, dirt === 5 ? 44 : 10);
  if (dirt === 5) lines.whole(500, 10);
  if (dirt === 6) {
    lines.at = start + 30 + ((random() * 40) | 0);
    lines.byte(10);
  }
  return dirt === 0 || dirt === 3 || dirt >= 5;
}

/** Writes about `bytes` into `folder`, a file or more a month. A server's load does not depend on the size. */
export function generateLogs({ folder, bytes, servers = 4, from = '2016-04-01', days = 91, seed = 1 }) {
  mkdirSync(folder, { recursive: true });
  for (const name of readdirSync(folder)) if (OUR_FILE.test(name)) rmSync(join(folder, name));
  writeFileSync(join(folder, '_GENERATED.txt'), 'These logs are generated. No server or client in them is real.\n');
  const random = seeded(seed);
  const fleet = Array.from({ length: servers }, (_, index) => ({
    index,
    address: Buffer.from(`172.16.${Math.floor(index / 250)}.${1 + (index % 250)},`),
    usual: 60 * 8 ** ((index * 0.618) % 1),
  }));
  const sessions = bytes / ROW_BYTES / (days * SLOTS_A_DAY * servers);
  const lines = new Lines();
  const total = { rows: 0, unreadable: 0, bytes: 0, files: 0 };
  let file;
  const flush = () => {
    for (let at = 0; at < lines.at; ) at += writeSync(file.handle, lines.bytes, at, lines.at - at);
    file.bytes += lines.at;
    total.bytes += lines.at;
    lines.at = 0;
  };
  for (let day = 0; day < days; day++) {
    const midnight = new Date(Date.parse(from) + day * 86_400_000);
    const month = midnight.toISOString().slice(0, 7);
    if (file?.month !== month || file.bytes > FILE_BYTES) {
      if (file) closeSync(file.handle);
      const name = `${month}-generated-${two(midnight.getUTCDate())}.csv`;
      file = { month, bytes: 0, handle: openSync(join(folder, name), 'w') };
      total.files++;
    }
    const date = Buffer.from(`${midnight.toISOString().slice(0, 10)} `);
    const weekend = midnight.getUTCDay() % 6 === 0;
    // Now and then a server logs nothing for an hour.
    const today = fleet.map(() => ({
      level: (weekend ? 0.5 : 1) * (0.85 + 0.3 * random()),
      outage: (random() * 72) | 0,
    }));
    for (let slot = 0; slot < SLOTS_A_DAY; slot++) {
      const hour = Math.floor(slot / 12);
      const rhythm = 1 - 0.75 * Math.cos((2 * Math.PI * (slot - 36)) / SLOTS_A_DAY);
      for (const server of fleet) {
        if (today[server.index].outage === hour) continue;
        const load = (server.usual * today[server.index].level * rhythm) / Math.max(1, sessions);
        for (let left = Math.floor(sessions + random()); left > 0; left--) {
          if (writeSession(lines, random, date, slot, server, load * (0.5 + random()))) total.unreadable++;
          total.rows++;
          if (lines.at > lines.bytes.length - 1024) flush();
        }
      }
    }
    flush();
  }
  closeSync(file.handle);
  return total;
}

function main() {
  const defaults = {
    size: '20MB',
    servers: '4',
    from: '2016-04-01',
    days: '91',
    seed: '1',
    out: fileURLToPath(new URL('generated', import.meta.url)),
  };
  const { values } = parseArgs({
    options: Object.fromEntries(
      Object.entries(defaults).map(([name, value]) => [name, { type: 'string', default: value }]),
    ),
  });
  const [, amount, unit] = /^([\d.]+) ?([KMGT])B$/i.exec(values.size) ?? [];
  const bytes = Number(amount) * 1000 ** ('KMGT'.indexOf(unit?.toUpperCase()) + 1);
  const [servers, days, seed] = [values.servers, values.days, values.seed].map(Number);
  if (
    !(bytes > 0 && [servers, days, seed].every(Number.isInteger) && servers > 0 && days > 0) ||
    Number.isNaN(Date.parse(values.from))
  ) {
    throw new Error(
      'Give --size as in 500MB, --from as in 2016-04-01, and --servers, --days and --seed as whole numbers.',
    );
  }
  const total = generateLogs({ folder: values.out, bytes, servers, from: values.from, days, seed });
  console.log(
    `Generated ${total.rows} made-up rows (${total.unreadable} of them unreadable), ${(total.bytes / 1e6).toFixed(1)} MB, in ${values.out}`,
  );
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  try {
    main();
  } catch (error) {
    console.error(error.message);
    process.exitCode = 2;
  }
}
