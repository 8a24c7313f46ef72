export function internStrings(texts: (string | null)[]): { codes: number[]; entries: string[] } {
  const entries = [...new Set(texts)].filter((text) => text !== null);
  return { codes: texts.map((text) => (text === null ? -1 : entries.indexOf(text))), entries };
}
