/** The rows of well-formed delimited text, a character at a time. An empty field is null unless it was quoted. */
export function splitDelimited(text: string, delimiter: string): (string | null)[][] {
  const rows: (string | null)[][] = [];
  let row: (string | null)[] = [];
  for (let at = 0; at <= text.length; at++) {
    while (text[at] === ' ') at++;
    let field = '';
    if (text[at] === '"') {
      for (at++; text[at] !== '"' || text[at + 1] === '"'; at++) field += text[text[at] === '"' ? ++at : at];
      for (at++; text[at] === ' '; ) at++;
      row.push(field);
    } else {
      for (; at < text.length && !`${delimiter}\r\n`.includes(text[at]); at++) field += text[at];
      row.push(field.replace(/ +$/, '') || null);
    }
    if (text[at] === delimiter) continue;
    if (row.some(Boolean)) rows.push(row);
    row = [];
  }
  return rows;
}
