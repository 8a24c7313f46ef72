import { EmberlineError, messageOf } from '../../spec/errors.js';

const MAY_HOLD_LONG_INTEGER = /[:,[]\s*-?\d{16}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const decoder = new TextDecoder('utf-8', { fatal: true });

export interface JsonBody {
  /** With each integer that a double cannot hold as the text of its digits. */
  exact: unknown;
  /** As JSON.parse gives it, which shows which of those texts were numbers. */
  rounded: unknown;
}

/** A body is read as JSON whatever its Content-Type, since `curl -d` calls everything a form. */
export function parseBody(body: unknown): JsonBody {
  let text: string;
  let rounded: unknown;
  try {
    text = decoder.decode(body as Buffer | undefined);
    rounded = JSON.parse(text);
  } catch (error) {
    throw new EmberlineError('BAD_CALL', `The body is not JSON in UTF-8: ${messageOf(error)}.`);
  }
  if (!MAY_HOLD_LONG_INTEGER.test(text)) return { exact: rounded, rounded };
  const spelled = text.replace(STRING_OR_NUMBER, (token) =>
    /^-?\d{16,}$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token,
  );
  return { exact: JSON.parse(spelled), rounded };
}
