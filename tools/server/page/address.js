// All that a view shows follows from the page's address, so every link can be shared. It lies after
// the "#", which browsers send to no server or proxy, and holds the keys of one view only.

import { byId } from "./dom.js";

/** @typedef {Record<string, string> & {where: string[]}} Keys Only `where` may be repeated. */

const NO_DOCUMENT = { doc: "", name: "", hex: "", state: "", at: "", length: "", top: "" };

export function parse(hash = location.hash) {
  const keys = new URLSearchParams(hash.slice(1));
  return /** @type {Keys} */ ({ ...Object.fromEntries(keys), where: keys.getAll("where") });
}

/** The address of some keys. Empty ones are left out. @param {object} keys */
export function link(keys) {
  const pairs = Object.entries(keys).flatMap(([key, all]) => [all].flat().map((one) => [key, one]));
  return `#${new URLSearchParams(pairs.filter(([, value]) => (value ?? "") !== ""))}`;
}

export function viewOf(keys = parse()) {
  if (keys.doc) return "document";
  return keys.view === "passage" ? "passage" : "search";
}

/** An address for another index, less the keys that mean nothing there. @param {Keys} keys @param {string} [index] */
export function inIndex(keys, index) {
  if (keys.index === index) return link(keys);
  return link({ ...keys, ...NO_DOCUMENT, in: "", where: "", by: "", source: "", index });
}

/** Changes the address without a step in the history. @param {object} changes */
export function set(changes) {
  history.replaceState(null, "", link({ ...parse(), ...changes }));
  const keys = parse();
  // Each tab leads back to its view as the reader left it.
  sessionStorage.setItem(viewOf(keys), location.hash);
  const left = (/** @type {string} */ view, /** @type {string} */ empty) =>
    inIndex(parse(sessionStorage.getItem(view) ?? empty), keys.index);
  const search = keys.doc && keys.q ? link({ ...keys, ...NO_DOCUMENT }) : left("search", "#");
  const passage = left("passage", "#view=passage");
  byId("to-search", HTMLAnchorElement).href = search;
  byId("to-passage", HTMLAnchorElement).href = passage;
  byId("back", HTMLAnchorElement).href = keys.view === "passage" ? passage : search;
}

/** The keys of a query that say what matches. @param {Keys} keys */
export function matching(keys) {
  return {
    pattern: keys.q,
    "ignore-case": !keys.case,
    "word-regexp": Boolean(keys.word),
    regex: Boolean(keys.regex),
    loose: Boolean(keys.loose),
    edits: Number(keys.edits) || null,
  };
}
