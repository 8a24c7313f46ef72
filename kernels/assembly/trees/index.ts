export { binColumn, fillRecords } from './bin';
export { explainForest } from './explain';
export { startRound } from './gradients';
export { accumulateNode } from './histogram';
export { linkRows } from './link';
export { addLeaves, partitionRows } from './partition';
export { scoreForest } from './score';
export { chooseSplit, finishNode } from './search';
export { sortDoubles } from './sort';
