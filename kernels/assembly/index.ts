export { alsGram, alsSolve } from './als/solve';
export { ALS_PANEL_ITEMS, alsTopItems } from './als/top';
export { bayesSumColumn } from './bayes';
export { sumDifferences } from './column-sum';
export { encodeColumn, MOST_DICTIONARY_VALUES } from './columns/encode';
export { markLowDraws, rowKeys } from './columns/row-keys';
export { listRowsByMark, takeTexts, takeValues } from './columns/take';
export { splitAligned } from './delimited/aligned';
export { convertFields, numberSoundRows } from './delimited/convert';
export { countRows } from './delimited/count';
export { countSpellings, spellingOf } from './delimited/count-spellings';
// Constants and enums that the host shares. The build copies them to `#kernel-layouts`.
export {
  CENSUS_SLOTS,
  DateOrder,
  LENGTH,
  PAGE_GAP,
  Spelling,
  STRAY_QUOTE,
  Target,
  TOO_LONG,
  UNCLOSED_QUOTE,
} from './delimited/layout';
export { JsonKind, seeValues, splitObjects } from './delimited/objects';
export { splitRows } from './delimited/split';
export { unpackPages } from './delimited/unpack';
export { keysOfPlaces } from './draw';
export { internStrings, markNullStrings, measureStrings, planStringRuns, spansAsStrings } from './intern';
export { kmeansCentresBytes, kmeansPrepareCentres } from './kmeans/centres';
export { kmeansMeasure } from './kmeans/measure';
export { kmeansNearest } from './kmeans/nearest';
export { kmeansTranspose } from './kmeans/rows';
export { normalCdf } from './linear/glm';
export { GlmFamily, GlmLink, HESSIAN_BATCH_ROWS, LinearLink, TILE_ROWS } from './linear/layout';
export {
  linearMarkSlots,
  linearPlaceSlots,
  linearPrepareIndexed,
  linearScalarMoments,
  linearTouch,
} from './linear/prepare';
export { linearSum } from './linear/sum';
export { linearAddScaled, linearDot, linearFactorRow, linearSolve, linearSweep } from './linear/vectors';
export { addCrossProducts, PCA_GROUP_COLUMNS, PCA_PANEL_COLUMNS, projectRows } from './pca';
export { countItems } from './text/count';
export { hashTerms } from './text/hash';
export { lowerAscii, lowerLetters } from './text/lower';
export { splitTexts } from './text/split';
export { attachThread, heapBase, SCRATCH_BYTES } from './thread';
export * from './trees/index';
export { ValueType } from './value-type';
