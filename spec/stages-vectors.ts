import { z } from 'zod';
import { inputCols, invalidPolicy, outputCol } from './stages-common.js';

export const vectorAssemblerSpec = z
  .strictObject({
    type: z.literal('VectorAssembler'),
    inputCols,
    outputCol,
    handleInvalid: invalidPolicy
      .optional()
      .describe('For a null or NaN: fail, drop the row, or pass it on as missing, which is also what unset does.'),
  })
  .describe('Joins numbers, booleans and vectors into one vector.');
