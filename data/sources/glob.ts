export function isGlob(path: string): boolean {
  return /[*?]|\[.+\]|\{.*\}/.test(path);
}

function escaped(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

function characterClass(body: string): string {
  const members = body.replace(/^[!^]/, '').replace(/(.)-(.)|./gsu, (member, from?: string, to?: string) => {
    if (from === undefined || to === undefined) return member === '-' ? '\\-' : escaped(member);
    return from <= to ? `${escaped(from)}-${escaped(to)}` : '';
  });
  return /^[!^]/.test(body) ? `[^/${members}]` : `[${members}]`;
}

function translate(glob: string): string {
  return glob.replace(
    /(?:\*\*\/)+|\*+|\[([^\]/]+)\]|\{([^{}]*)\}|./gsu,
    (token, members?: string, choices?: string) => {
      if (members !== undefined) return characterClass(members);
      if (choices !== undefined) return `(?:${choices.split(',').map(translate).join('|')})`;
      if (token.startsWith('*')) return token.endsWith('/') ? '(?:.*/)?' : '[^/]*';
      return token === '?' ? '[^/]' : escaped(token);
    },
  );
}

/** Matches the names that `glob` matches and, as in Spark, all that lies in a folder that it matches. */
export function globToRegExp(glob: string): RegExp {
  return new RegExp(`^${translate(glob)}(?:/.*)?$`, 'su');
}
