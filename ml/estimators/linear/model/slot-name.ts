import type { VectorField } from '../../../../data/batch/field.js';
import { locateSlot } from '../../../features/slots.js';

export function nameOfSlot(features: VectorField, slot: number): string {
  const { group, offset } = locateSlot(features, slot);
  if (group.categories) return `${group.name} = ${group.categories[offset]}`;
  return group.width === 1 ? group.name : `${group.name}[${offset}]`;
}
