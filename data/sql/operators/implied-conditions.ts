import { conjunctionOf, conjunctsOf, type SyntaxNode, treeText } from '../analysis/syntax.js';
import { columnIdsIn, type JoinColumn } from './join-tree.js';

/**
 * What an OR over several tables says of fewer: the conditions that all its branches share, such as a join's key, and
 * for each table what one branch or another asks of that table alone. They add nothing to it, but can run earlier.
 */
export function impliedBy(condition: SyntaxNode, columns: readonly JoinColumn[]): SyntaxNode[] {
  const tablesIn = (node: SyntaxNode): string[] => [...new Set(columnIdsIn(node).map((id) => columns[id].table))];
  if (condition.type !== 'CONJUNCTION_OR' || tablesIn(condition).length < 2) return [];
  const branches = (condition.children ?? []).map(conjunctsOf);
  const shared = branches[0].filter((part) =>
    branches.every((branch) => branch.map(treeText).includes(treeText(part))),
  );
  const ofTables = tablesIn(condition).flatMap((table) => {
    const own = branches.map((branch) => branch.filter((part) => String(tablesIn(part)) === table));
    return own.every((parts) => parts.length > 0) ? { ...condition, children: own.map(conjunctionOf) } : [];
  });
  return [...shared, ...ofTables];
}
