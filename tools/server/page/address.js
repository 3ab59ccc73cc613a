// All that a view shows follows from the page's address, so every link can be shared. It lies after
// the "#", which browsers send to no server or proxy, and holds the keys of one view only.

import { bytesOf } from "./text.js";

/** @typedef {Record<string, string | number | string[]>} Changes */

/** The changes that leave the document view. */
export const NO_DOCUMENT = { doc: "", name: "", hex: "", state: "", at: "", length: "", top: "" };

export function keys(address = location.hash) {
  return new URLSearchParams(address.slice(1));
}

/** @param {string} key */
export function get(key) {
  return keys().get(key) ?? "";
}

/** An address with some keys changed. Empty ones go. @param {Changes} changes */
export function link(changes, address = location.hash) {
  const changed = keys(address);
  for (const [key, values] of Object.entries(changes)) {
    changed.delete(key);
    for (const value of [values].flat()) if (value !== "") changed.append(key, String(value));
  }
  return `#${changed}`;
}

/** Changes the address without a step in the history. @param {Changes} changes */
export function set(changes) {
  history.replaceState(null, "", link(changes));
  remember();
}

/** @returns {"search" | "passage" | "document"} */
export function view() {
  if (get("doc")) return "document";
  return get("view") === "passage" ? "passage" : "search";
}

/** Keeps the address for a return to its view. */
export function remember() {
  sessionStorage.setItem(view(), location.hash);
}

/** An address for another index, less the keys that mean nothing there. @param {string} index */
export function inIndex(index, address = location.hash) {
  if (keys(address).get("index") === index) return address;
  return link({ ...NO_DOCUMENT, in: "", where: "", by: "", source: "", index }, address);
}

/** A view as the reader left it. @param {"search" | "passage"} wanted */
export function ofView(wanted) {
  if (view() === "document" && (get("view") || "search") === wanted && get("q")) {
    return link(NO_DOCUMENT);
  }
  const empty = wanted === "passage" ? "#view=passage" : "#";
  return inIndex(get("index"), sessionStorage.getItem(wanted) ?? empty);
}

/**
 * The keys of a match. The number and the offset hold in `state` only; after it, the name remains.
 * @param {string} state @param {import("./api.js").Named} named @param {import("./api.js").Match} match
 */
export function ofMatch(state, named, match) {
  const bytes = named.name_base64 ? bytesOf(undefined, named.name_base64) : [];
  return {
    doc: named.document,
    name: named.name ?? "",
    hex: Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join(""),
    state,
    at: match.offset,
    length: match.length,
  };
}

/** The keys of a query that say what matches. */
export function matching() {
  return {
    pattern: get("q"),
    "ignore-case": !get("case"),
    "word-regexp": Boolean(get("word")),
    regex: Boolean(get("regex")),
    loose: Boolean(get("loose")),
    edits: Number(get("edits")) || null,
  };
}
