// The whole `_esm` of every sgw widget. The real modules, the styles and Vega cross to the browser
// once per kernel, in one hidden widget; this links them once per page.

/** @param {string} source */
const toUrl = (source) => URL.createObjectURL(new Blob([source], { type: "text/javascript" }));

/**
 * Modules loaded from blobs cannot resolve relative imports, so each is replaced by its blob's address.
 * @param {Record<string, string>} sources
 */
function link(sources) {
  /** @type {Record<string, string>} */
  const urls = {};
  /** @type {(path: string) => string} */
  const urlOf = (path) => {
    urls[path] ??= toUrl(
      sources[path].replace(/\bfrom "(\.[^"]+)";/g, (_, target) => {
        return `from "${urlOf(new URL(target, `file:///${path}`).pathname.slice(1))}";`;
      }),
    );
    return urls[path];
  };
  return (/** @type {string} */ path) => import(urlOf(path));
}

/**
 * @param {any} runtime
 * @returns {(path: string) => Promise<any>}
 */
function importer(runtime) {
  const page = /** @type {any} */ (globalThis);
  const key = Symbol.for(`sgw ${runtime.get("digest")}`);
  page[key] ??= link(runtime.get("modules"));
  return page[key];
}

const HIDDEN = ["_runtime_id", "_channel_id"];

export default {
  /**
   * This runs with no view too, as when a reloaded page finds the widget in the kernel.
   * @param {{model: any, signal: AbortSignal}} widget
   */
  initialize({ model, signal }) {
    const manager = model.widget_manager;
    if (!manager?.context?.model?.cells) return;
    const models = HIDDEN.map((name) => manager.get_model(model.get(name).replace("anywidget:", "")));
    // Not awaited: anywidget allows two seconds. A widget that is closed at once has no models to find.
    Promise.all(models).then(
      async ([runtime, channel]) => {
        const { keepSaved } = await importer(runtime)("saved.js");
        if (manager.context?.model) keepSaved(manager.context, channel, signal);
      },
      () => {},
    );
  },

  /** @param {{model: any, el: HTMLElement, host: any, signal: AbortSignal}} view */
  async render({ model, el, host, signal }) {
    const [runtime, channel] = await Promise.all(HIDDEN.map((name) => host.getModel(model.get(name))));
    el.classList.add(`sgw-holds-${channel.get("component")}`);
    const load = importer(runtime);
    const [{ mount, addStyles }, { Line }] = await Promise.all([load("mount.js"), load("kernel.js")]);
    addStyles(el, runtime.get("styles"), runtime.get("digest"));
    const line = new Line(channel, el, signal);
    mount(channel, el, { host, signal, line, vega: () => load("vega.js") });
  },
};
