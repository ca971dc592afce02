// The workbench: a toolbar, the design on the left, and tabs of views.

import { h } from "./dom.js";
import { button, icon, tabList } from "./parts.js";

/**
 * @typedef {{title: string, text: string, done: boolean}} Step
 * @typedef {{name: string, label: string, count?: number, parts: string[]}} Tab
 */

/** @type {import("./mount.js").Component} */
export function explorer(context) {
  /** @type {Map<string, HTMLElement>} */
  const slots = new Map();
  let sidebarOpen = true;
  /** @type {string | null} */
  let wantedTab = null;
  /** @type {number | null} the table that the user means to replace */
  let leaving = null;

  /** @param {string} reference */
  function part(reference) {
    if (!slots.has(reference)) slots.set(reference, context.embed(reference));
    return h("div.slot", { key: reference, adopt: slots.get(reference) });
  }

  /** @param {string} name */
  async function choose(name) {
    // The tab opens at once, even while the kernel is busy with another cell.
    wantedTab = name;
    context.redraw();
    await context.ask("tab", { name });
    if (wantedTab === name) wantedTab = null;
  }

  function toggleSidebar() {
    sidebarOpen = !sidebarOpen;
    context.redraw();
  }

  /** @param {Step} step */
  const stepItem = ({ title, text, done }) =>
    h(
      done ? "li.done" : "li",
      {},
      h("span.marker", {}, done && icon("good")),
      h("div", {}, h("strong", {}, title), h("p.help", {}, text)),
    );

  /** @param {{tabs: Tab[], tab: string, steps: Step[] | null, notes: string[]}} state */
  function results({ tabs, tab, steps, notes }) {
    if (steps) {
      const remarks = notes.map((text) => h("li", {}, text));
      const list = h("ol", {}, steps.map(stepItem));
      return h("div.steps", {}, h("h3", {}, "Design the study"), list, h("ul.notes", {}, remarks));
    }
    const current = wantedTab ?? tab;
    /** @param {Tab} each */
    const panel = ({ name, label, parts }) =>
      h(
        `div.panel.${name}-panel`,
        { key: name, role: "tabpanel", "aria-label": label, hidden: name !== current },
        (name === current || slots.has(parts[0])) && parts.map(part),
      );
    const toggle = button(sidebarOpen ? "Hide the design" : "Show the design", toggleSidebar, {
      icon: "sidebar",
      look: "quiet",
      bare: true,
    });
    return [h("nav.tabbar", {}, toggle, tabList("Results", tabs, current, choose)), tabs.map(panel)];
  }

  /** @param {number | null} serial */
  function leave(serial) {
    leaving = serial;
    context.redraw();
  }

  /** @param {{serial: number, name: string}} dataset */
  const source = ({ serial, name }) =>
    h(
      "div.row.source",
      {},
      h("span", { title: name }, name),
      button("Change", () => leave(serial), { look: "link", hint: "Open other data" }),
    );

  return (state) => {
    const { dataset } = state;
    const starting = !dataset || dataset.serial === leaving;
    const sidebar = h(
      "aside.sidebar",
      { "aria-label": "Design", hidden: !sidebarOpen && !state.steps },
      dataset && state.can_change_data && source(dataset),
      state.controls.map(part),
    );
    const back =
      dataset &&
      h(
        "div.row.source",
        {},
        h("span", {}, "Opening other data starts a new analysis."),
        button(`Back to ${dataset.name}`, () => leave(null), { look: "link" }),
      );
    const page = starting
      ? h("div", { key: "start" }, back, part(state.start))
      : h("div.body", { key: "body" }, sidebar, h("div.results", {}, results(state)));
    return [h("div.explorer", {}, part(state.toolbar), page)];
  };
}
