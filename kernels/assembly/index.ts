export { keysOfPlaces } from './draw';
export { attachThread, heapBase } from './thread';
