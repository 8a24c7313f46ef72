import type { z } from 'zod';
import { missingClassProblem } from './missing-classes.js';
import { nearestName, quoted, quotedList } from './text/wording.js';

export type SettingPath = readonly PropertyKey[];

/** One thing wrong with a setting. */
export interface SettingProblem {
  path: SettingPath;
  message: string;
}

const TYPE_WORDS: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a set of keys and values',
  record: 'a set of keys and values',
};

function shown(value: unknown): string {
  if (typeof value === 'string') return quoted(value);
  if (value === null || typeof value !== 'object') return value === null ? 'empty' : String(value);
  return TYPE_WORDS[Array.isArray(value) ? 'array' : 'object'];
}

function unknownChoice(given: unknown, choices: readonly unknown[]): string {
  const names = choices.map(String);
  const allowed = `Use one of ${quotedList(names, 40)}.`;
  if (given === undefined) return `is missing. ${allowed}`;
  const nearest = typeof given === 'string' && names.length > 3 ? nearestName(given, names) : undefined;
  return `cannot be ${shown(given)}. ${nearest ? `Did you mean ${quoted(nearest)}? ` : ''}${allowed}`;
}

/** The keys of an object's schema, or of a record's whose keys come from a list. */
function keysOf(schema: unknown): string[] {
  const { shape, keyType } = (schema ?? {}) as { shape?: object; keyType?: { options?: string[] } };
  return keyType?.options ?? Object.keys(shape ?? {});
}

function unknownKey(key: string, known: string[]): string {
  const nearest = nearestName(key, known);
  if (nearest !== undefined) return `is not a known key. The nearest is ${quoted(nearest)}.`;
  return `is not a known key. Remove it${known.length > 0 ? `, or use one of ${quotedList(known, 40)}` : ''}.`;
}

/** Words a Zod issue so that the message can follow the setting's name. */
function issueMessage(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'unrecognized_keys':
      // Only here is the schema at hand. `problemsOf` turns its keys into a message for each unknown one.
      return JSON.stringify(keysOf(issue.inst));
    case 'invalid_type': {
      const wanted = TYPE_WORDS[issue.expected] ?? issue.expected;
      return issue.input === undefined
        ? `is missing. Give ${wanted}.`
        : `must be ${wanted}, not ${shown(issue.input)}.`;
    }
    case 'invalid_value':
      return unknownChoice(issue.input, issue.values);
    case 'invalid_union': {
      const { discriminator, options } = issue as { discriminator?: string; options?: unknown[] };
      if (!discriminator || !options) return `cannot be ${shown(issue.input)}.`;
      const given = (issue.input as Record<string, unknown>)[discriminator];
      return missingClassProblem(given) ?? unknownChoice(given, options);
    }
    case 'too_small':
      return bound(issue.inclusive ? 'at least' : 'above', issue.minimum, issue);
    case 'too_big':
      return bound(issue.inclusive ? 'at most' : 'below', issue.maximum, issue);
    default:
      return undefined;
  }
}

function bound(
  relation: string,
  limit: number | bigint,
  { origin, input }: { origin: string; input?: unknown },
): string {
  if (origin === 'array') return `must list ${relation} ${limit}.`;
  if (origin === 'string') return `must have a length of ${relation} ${limit}.`;
  return `must be ${relation} ${limit}, not ${shown(input)}.`;
}

function problemsOf(issue: z.core.$ZodIssue, parent: SettingPath): SettingProblem[] {
  const path = [...parent, ...issue.path];
  if (issue.code === 'unrecognized_keys') {
    const known = JSON.parse(issue.message) as string[];
    return issue.keys.map((key) => ({
      path: [...path, key],
      message: unknownKey(key, known),
    }));
  }
  if (issue.code === 'invalid_key') return issue.issues.flatMap((inner) => problemsOf(inner, path));
  if (issue.code === 'invalid_union') {
    // Where just one form has the right type, the user meant that one.
    const wrongType = (inner: z.core.$ZodIssue): boolean => inner.code === 'invalid_type' && inner.path.length === 0;
    const meant = issue.errors.filter((issues) => !issues.some(wrongType));
    if (meant.length === 1) return meant[0].flatMap((inner) => problemsOf(inner, path));
  }
  return [{ path, message: issue.message }];
}

export function validate<T>(schema: z.ZodType<T>, value: unknown): { value: T } | { problems: SettingProblem[] } {
  // Settings are checked once, so compiling a parser for them would cost more than it saves.
  const result = schema.safeParse(value, { error: issueMessage, jitless: true });
  if (result.success) return { value: result.data };
  return { problems: result.error.issues.flatMap((issue) => problemsOf(issue, [])) };
}

export function pathText(path: SettingPath): string {
  return path.map(String).join('.');
}
