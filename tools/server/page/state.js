// All that the page shows follows from its address, so every link can be shared. It lies after the
// "#", which browsers send to no server or proxy.

/** @param {string} key */
export function get(key) {
  return new URLSearchParams(location.hash.slice(1)).get(key) ?? "";
}

/** The present address with some keys changed. Empty ones go. @param {Record<string, string | number>} changes */
export function link(changes) {
  const state = new URLSearchParams(location.hash.slice(1));
  for (const [key, value] of Object.entries(changes)) {
    if (value === "") state.delete(key);
    else state.set(key, String(value));
  }
  return `#${state}`;
}

/** Changes the address without a step in the history. @param {Record<string, string | number>} changes */
export function set(changes) {
  history.replaceState(null, "", link(changes));
}

/** The changes that leave the document view. */
export const NO_DOCUMENT = { doc: "", name: "", at: "", length: "" };

/** @param {import("./api.js").Named} named @param {import("./api.js").Match} match */
export function documentLink(named, match) {
  return link({
    doc: named.document,
    name: named.name ?? "",
    at: match.offset,
    length: match.length,
  });
}

/** The key that names the chosen index in a query. */
export function index() {
  return { index: get("index") || null };
}
