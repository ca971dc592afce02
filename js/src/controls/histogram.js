// A histogram by arm, mirrored for two and in strips for more, with cut points to drag.

import { h } from "../dom.js";

const [WIDTH, HEIGHT, MARGIN, TOP, BOTTOM] = [560, 176, 18, 24, 154];

/**
 * Two arms come treated first, and more come reference first.
 * @type {(index: number, count: number) => string}
 */
export const armClass = (index, count) => `arm-${count === 2 ? 1 - index : index}`;

/**
 * @param {{low: number, high: number, step: number, ticks: number[], arms: number[][]}} bins
 *   `step` is how far a cut point moves at a time
 * @param {number[]} edges
 * @param {(edges: number[]) => void} change
 */
export function histogram({ low, high, step, ticks, arms }, edges, change) {
  const span = WIDTH - 2 * MARGIN;
  /** @param {number} value */
  const toX = (value) => MARGIN + (span * (value - low)) / (high - low);
  /** @param {number} value */
  const snap = (value) =>
    Number((Math.round(Math.min(high, Math.max(low, value)) / step) * step).toPrecision(12));
  /** @param {any} event */
  function valueAt(event) {
    const box = event.currentTarget.closest("svg").getBoundingClientRect();
    return snap(low + ((((event.clientX - box.left) / box.width) * WIDTH - MARGIN) / span) * (high - low));
  }

  // Each arm is drawn as shares of itself, so that a small arm's shape can be seen.
  const shares = arms.map((counts) => {
    const total = counts.reduce((sum, count) => sum + count, 0) || 1;
    return counts.map((count) => count / total);
  });
  const strip = (BOTTOM - TOP) / arms.length;
  const scale = (strip - 2) / (Math.max(...shares.flat()) || 1);
  const width = span / arms[0].length;
  const bars = shares.map((arm, index) =>
    h(
      `g.${armClass(index, arms.length)}`,
      {},
      arm.map((share, bin) => {
        const hangs = arms.length === 2 && index === 1;
        const y = hangs ? TOP + strip + 0.5 : TOP + (index + 1) * strip - 0.5 - share * scale;
        return h("rect", { x: MARGIN + bin * width + 0.5, y, width: width - 1, height: share * scale });
      }),
    ),
  );

  /** @type {(edge: number, index: number) => any} */
  function handle(edge, index) {
    /** @param {number} value */
    function move(value) {
      const inOrder = value > (edges[index - 1] ?? -Infinity) && value < (edges[index + 1] ?? Infinity);
      if (inOrder && value !== edge) change(edges.with(index, value));
    }
    function remove() {
      if (edges.length > 1) change(edges.toSpliced(index, 1));
    }
    const props = {
      transform: `translate(${toX(Math.min(high, Math.max(low, edge)))})`,
      tabindex: 0,
      role: "slider",
      "aria-label": `Cut point ${index + 1}`,
      "aria-valuenow": edge,
      "aria-valuemin": low,
      "aria-valuemax": high,
      onpointerdown: (/** @type {any} */ event) => event.currentTarget.setPointerCapture(event.pointerId),
      onpointermove(/** @type {any} */ event) {
        if (event.currentTarget.hasPointerCapture(event.pointerId)) move(valueAt(event));
      },
      ondblclick: remove,
      onkeydown(/** @type {KeyboardEvent} */ event) {
        const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
        if (direction) move(snap(edge + direction * step));
        else if (event.key === "Delete") remove();
        else return;
        event.preventDefault();
      },
    };
    return h(
      "g.handle",
      props,
      h("rect.grip", { x: -7, y: 0, width: 14, height: BOTTOM }),
      h("line", { y1: 16, y2: BOTTOM }),
      h("rect.tag", { x: -24, y: 1, width: 48, height: 18, rx: 9 }),
      h("text", { y: 14 }, Number(edge.toPrecision(5))),
    );
  }

  /** @param {PointerEvent} event */
  const addEdge = (event) => change([...new Set([...edges, valueAt(event)])].sort((a, b) => a - b));
  return [
    h(
      "svg.histogram",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "group", "aria-label": "Distribution by arm" },
      bars,
      h(
        "g",
        {},
        ticks.map((tick) => h("text", { x: toX(tick), y: HEIGHT - 6 }, tick)),
      ),
      h("rect.grip", { x: MARGIN, y: TOP, width: span, height: BOTTOM - TOP, onclick: addEdge }),
      edges.map(handle),
    ),
    h("p.help", {}, "Drag a cut point, click to add one, double-click to remove one."),
  ];
}
