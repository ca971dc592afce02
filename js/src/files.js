// Files leaving and entering the browser.

import { h } from "./dom.js";
import { icon } from "./parts.js";

// Jupyter's server closes the connection on a message above 10 MB.
const CHUNK_BYTES = 4 * 1024 * 1024;

/**
 * @param {Blob} blob
 * @param {string} name
 */
export function saveFile(blob, name) {
  const href = URL.createObjectURL(blob);
  const link = Object.assign(document.createElement("a"), { href, download: name, hidden: true });
  // VS Code takes downloads from clicks that reach the body.
  document.body.append(link);
  link.click();
  link.remove();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Sends a file piece by piece, for as long as Python asks for more.
 * @param {import("./mount.js").Context} context
 * @param {File} file
 */
export async function upload({ ask }, file) {
  for (let offset = 0, more = true; more; offset += CHUNK_BYTES) {
    const piece = await file.slice(offset, offset + CHUNK_BYTES).arrayBuffer();
    more = await ask("upload", { name: file.name, size: file.size, offset }, [piece]);
  }
}

/**
 * @param {string} label
 * @param {(file: File) => void} take
 * @param {string} [selector]
 */
export function fileButton(label, take, selector = "label.button") {
  /** @param {any} event */
  const onchange = ({ target }) => {
    if (target.files[0]) take(target.files[0]);
    target.value = "";
  };
  return h(selector, {}, icon("upload"), label, h("input.unseen", { type: "file", onchange }));
}
