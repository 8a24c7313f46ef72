export { keysOfPlaces } from './draw';
export { internStrings, markNullStrings, measureStrings, planStringRuns } from './intern';
export { attachThread, heapBase } from './thread';
