// A control made of plain fields, the rarely needed ones folded away.

import { h } from "../dom.js";
import { fields, folded } from "../fields.js";
import { feedback } from "../parts.js";

/** @type {import("../mount.js").Component} */
export const form = (context) => (state, status) => [
  h(
    "section.control",
    { "aria-label": state.title },
    h("div.fields", {}, fields(context, state.fields)),
    (state.rows ?? []).map((/** @type {import("../fields.js").Field[]} */ row) =>
      h("div.field-row", { key: row[0].name }, fields(context, row)),
    ),
    state.remark && h("p.help", { role: "status" }, state.remark),
    folded(context, state),
    feedback(context, status),
  ),
];
