/**
 * What a model's columns are called beside the input's, which always keep their own names. If one is taken, in any
 * case, all get "scored_" in front. One that differs from an earlier one only in case gets a number after it.
 */
export function scoreNames(inputs: readonly string[], outputs: readonly string[]): string[] {
  const used = new Set<string>();
  let names = outputs.map((output) => {
    let name = output;
    for (let number = 2; used.has(name.toLowerCase()); number++) name = `${output}_${number}`;
    used.add(name.toLowerCase());
    return name;
  });
  const taken = new Set(inputs.map((name) => name.toLowerCase()));
  while (names.some((name) => taken.has(name.toLowerCase()))) names = names.map((name) => `scored_${name}`);
  return names;
}
