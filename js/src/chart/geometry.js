// Where a chart's rows and columns are, read from its tables `bands` and `cells` (sgw/charts/layout/sheet.py).

/**
 * @typedef {{from: number, to: number}} Line in pixels of the unscaled picture
 * @typedef {Line & {subgroup: string, level: string}} Row
 * @typedef {Line & {covariate: string}} Column
 * @typedef {{rows: Row[], columns: Column[]}} Geometry
 */

const HALF_COLUMN = 10;

/**
 * @param {any} view
 * @param {Record<string, any[]>} tables
 * @returns {Geometry}
 */
export function measure(view, { bands = [], cells = [] }) {
  const [x, y] = view.origin();
  const [left, top] = [x + view.padding().left, y + view.padding().top];
  const middles = new Map(cells.map((cell) => [cell.covariate, left + cell.x]));
  return {
    rows: bands.map(({ subgroup, level, y, y2 }) => ({ subgroup, level, from: top + y, to: top + y2 })),
    columns: [...middles]
      .map(([covariate, middle]) => ({ covariate, from: middle - HALF_COLUMN, to: middle + HALF_COLUMN }))
      .sort((a, b) => a.from - b.from),
  };
}

/**
 * @template {Line} Found
 * @param {Found[]} lines
 * @param {number} position
 */
export const lineAt = (lines, position) => lines.find(({ from, to }) => from <= position && position < to);
