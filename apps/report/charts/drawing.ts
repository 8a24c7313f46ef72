import * as Plot from '@observablehq/plot';
import { type Child, element } from '../dom.js';
import { shortenedAll, shortenNames } from '../names.js';

// Colours are CSS variables, so a drawing follows the theme without being drawn again.
export const colour = (index: number): string => `var(--c${index % 10})`;
export const [INK, MUTED, CARD] = ['var(--text)', 'var(--muted)', 'var(--card)'];

const FONT_SIZE = 11.5;
const BUSY_MS = 30;
const TIP_MARGIN = 4;

type Draw = (width: number) => Plot.PlotOptions;

const drawings = new Map<Element, { draw: Draw; description: string; width: number }>();
const waiting = new Set<Element>();

function drawNow(container: Element): void {
  const drawing = drawings.get(container);
  const width = container.clientWidth;
  if (!drawing || width === 0 || width === drawing.width) return;
  drawing.width = width;
  const style = { fontFamily: 'inherit', fontSize: `${FONT_SIZE}px` };
  const drawn = Plot.plot({ width, style, ariaLabel: drawing.description, ...drawing.draw(width) });
  drawn.setAttribute('role', 'img');
  container.replaceChildren(drawn);
  // Plot places a tooltip only after it has added it, so it is measured in the next frame.
  new MutationObserver(() => requestAnimationFrame(() => keepTipInView(drawn))).observe(drawn, {
    childList: true,
    subtree: true,
  });
}

function keepTipInView(drawn: Element): void {
  for (const tip of drawn.querySelectorAll<SVGElement>('[aria-label=tip]:has(text)')) {
    tip.style.translate = '';
    const { left, right, top, bottom } = tip.getBoundingClientRect();
    const shift = (start: number, end: number, room: number): number =>
      Math.max(TIP_MARGIN - start, Math.min(0, room - TIP_MARGIN - end));
    const { clientWidth, clientHeight } = document.documentElement;
    tip.style.translate = `${shift(left, right, clientWidth)}px ${shift(top, bottom, clientHeight)}px`;
  }
}

/** A few at a time, so that a page of hundreds of plots can be read while it fills. */
function drawWaiting(): void {
  const until = performance.now() + BUSY_MS;
  for (const container of waiting) {
    if (performance.now() > until) break;
    waiting.delete(container);
    try {
      drawNow(container);
    } catch (error) {
      container.replaceChildren(note('This plot could not be drawn.'));
      reportError(error);
    }
  }
  document.body.ariaBusy = String(waiting.size > 0);
  if (waiting.size > 0) setTimeout(drawWaiting);
}

const observer = new ResizeObserver((entries) => {
  if (waiting.size === 0) setTimeout(drawWaiting);
  for (const { target } of entries) waiting.add(target);
});

/** A plot that is drawn to the width that it is given, and again when that changes. */
export function drawing(description: string, draw: Draw): HTMLElement {
  const container = element('div.drawing');
  drawings.set(container, { draw, description, width: 0 });
  observer.observe(container);
  document.body.ariaBusy = 'true';
  return container;
}

export const note = (text: string): HTMLElement => element('p.note', text);

export function legend(entries: [name: string, colour: string][]): Child {
  const shown = shortenedAll(
    entries.map(([name]) => name),
    36,
  );
  const items = entries.map(([name, background], at) => {
    const swatch = element('i');
    swatch.style.background = background;
    return Object.assign(element('span', swatch, shown[at]), { title: name });
  });
  return element('div.legend', ...items);
}

const measuringCanvas = document.createElement('canvas').getContext('2d') as CanvasRenderingContext2D;

export function textWidth(text: string): number {
  measuringCanvas.font = `${FONT_SIZE}px ${getComputedStyle(document.body).fontFamily}`;
  return measuringCanvas.measureText(text).width;
}

/** Each on one line of at most `width`. */
export const fittedAll = (names: string[], width: number): string[] =>
  shortenNames(names, (text) => textWidth(text) <= width);
export const fitted = (text: string, width: number): string => fittedAll([text], width)[0];

/** Plot wraps a tooltip only at spaces, so a long name without any is broken here. */
const breakLongWords = (title: string): string => title.replace(/\S{32}(?=\S)/gu, '$&\n');

/** Options for a mark whose tooltip is its `title`. */
export const TIP = {
  tip: {
    stroke: 'var(--line)',
    fill: CARD,
    lineWidth: 24,
    format: { title: breakLongWords },
    textOverflow: null,
    pathFilter: 'drop-shadow(0 2px 4px #0003)',
  },
};
