import { element } from './dom.js';

/** A control with its caption, which names it for screen readers too. */
export const captioned = (caption: string, control: HTMLElement): HTMLElement =>
  element('label.control', element('span.muted', caption), Object.assign(control, { ariaLabel: caption }));

export function select(
  options: [value: string, text: string][],
  value: string,
  onChange: (value: string) => void,
): HTMLSelectElement {
  const made = element('select', ...options.map(([own, text]) => new Option(text, own))) as HTMLSelectElement;
  made.value = value;
  made.addEventListener('change', () => onChange(made.value));
  return made;
}

export function input(
  settings: { type: string } & Partial<Record<'value' | 'placeholder' | 'min' | 'max' | 'ariaLabel', string>>,
): HTMLInputElement {
  return Object.assign(element('input') as HTMLInputElement, settings);
}

export function button(text: string, onClick: () => void): HTMLButtonElement {
  const made = element('button', text) as HTMLButtonElement;
  made.addEventListener('click', onClick);
  return made;
}
