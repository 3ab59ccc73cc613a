// From indexed bytes, which the API's offsets count, to text on the page.

/** @import {Match, Named} from "./api.js" */
import { element } from "./dom.js";

export const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

export const NEWLINE = 10;
/** The most bytes of a UTF-8 character that can lie beyond a cut. */
export const MARGIN = 3;

/** @param {string | undefined} text @param {string} [base64] */
export function bytesOf(text, base64 = "") {
  return text === undefined
    ? Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))
    : new TextEncoder().encode(text);
}

/** Control characters, and those that would reorder the text around them, become visible. @param {Uint8Array} bytes */
export function shown(bytes) {
  return decoder
    .decode(bytes)
    .replace(/\r(?=\n)|[^\P{Cc}\t\n]|[\u202a-\u202e\u2066-\u2069]/gu, (found, at, whole) => {
      const code = found.charCodeAt(0);
      if (found === "\r" && whole[at + 1] === "\n") return "";
      return code < 32
        ? String.fromCharCode(0x2400 + code)
        : `‹U+${code.toString(16).toUpperCase().padStart(4, "0")}›`;
    });
}

/** @param {Named} named */
export function nameOf(named) {
  return shown(bytesOf(named.name, named.name_base64));
}

/** A record's file and kept fields. With `linked`, web addresses are links. @param {Named} named */
export function fieldsOf(named, linked = false) {
  const fields = Object.entries(named.fields ?? {}).filter(([, value]) => (value ?? "") !== "");
  if (named.file && !named.name?.startsWith(named.file)) fields.push(["file", named.file]);
  const items = fields.map(([key, value]) => {
    const text = shown(bytesOf(typeof value === "string" ? value : JSON.stringify(value)));
    const link = linked && /^https?:\/\/\S+$/.test(text) && { href: text, target: "_blank" };
    const label = element("i", {}, `${key} `);
    return element(link ? "a" : "span", { title: text, ...link }, label, text);
  });
  return element("span", { className: "fields" }, ...items);
}

/** The heading of a document. @param {Named} named */
export function heading(named) {
  const name = element("h2", {}, nameOf(named));
  return element("div", { className: "heading" }, name, fieldsOf(named, true));
}

/**
 * The start and the end of the UTF-8 character that `at` cuts in two. Otherwise both are `at`.
 * @param {Uint8Array} bytes @param {number} at @returns {[number, number]}
 */
export function characterAround(bytes, at) {
  const continues = (/** @type {number} */ place) => ((bytes[place] ?? 0) & 0xc0) === 0x80;
  let [start, end] = [at, at];
  while (continues(start) && at - start < MARGIN) --start;
  // A character's first byte has as many leading ones as the character has bytes.
  const length = Math.min(Math.clz32(~(bytes[start] ?? 0) << 24), MARGIN + 1);
  while (continues(end) && end < start + length) ++end;
  return start < at && at < end && end === start + length ? [start, end] : [at, at];
}

/** Bytes of a document with their matches. All its offsets are those of the document. */
export class MarkedText {
  #bytes;
  #offset;
  /** For each byte: 0, 1 in a match, or 2 in a chosen one. */
  #levels;

  /**
   * @param {Uint8Array} bytes @param {number} offset Of the first byte.
   * @param {Match[]} matches @param {Match[]} [chosen]
   */
  constructor(bytes, offset, matches, chosen = []) {
    this.#bytes = bytes;
    this.#offset = offset;
    this.#levels = new Uint8Array(bytes.length);
    for (const [level, layer] of [matches, chosen].entries()) {
      for (const match of layer.filter((each) => each.length > 0)) {
        const [start] = this.#around(match.offset);
        this.#levels.fill(level + 1, start, this.#around(match.offset + match.length)[1]);
      }
    }
  }

  /** characterAround() an offset, within the bytes and counted from the first. @param {number} at */
  #around(at) {
    const inside = Math.min(Math.max(at - this.#offset, 0), this.#bytes.length);
    return characterAround(this.#bytes, inside);
  }

  /** The text from `begin` to `end`, in whole characters and without a final CR. */
  nodes(begin = 0, end = Infinity) {
    let [[from], [, to]] = [this.#around(begin), this.#around(end)];
    if (this.#bytes[to - 1] === 13 && (this.#bytes[to] ?? NEWLINE) === NEWLINE) --to;
    const nodes = [];
    for (let stop = from; from < to; from = stop) {
      const level = this.#levels[from];
      while (stop < to && this.#levels[stop] === level) ++stop;
      const text = shown(this.#bytes.subarray(from, stop));
      const mark = level ? element("mark", { className: level > 1 ? "chosen" : "" }, text) : null;
      mark?.setAttribute("data-offset", String(this.#offset + from));
      nodes.push(mark ?? text);
    }
    return nodes;
  }

  /**
   * nodes() within a longer text that runs from `first` to `last`, with "…" for what is left out.
   * @param {number} begin @param {number} end @param {number} first @param {number} last
   */
  excerpt(begin, end, first, last) {
    // The word joiner keeps a line from breaking after the first "…".
    const cut = () => element("span", { className: "cut" }, "…\u2060");
    const nodes = this.nodes(Math.max(begin, first), Math.min(end, last));
    return [begin > first ? cut() : "", ...nodes, end < last ? cut() : ""];
  }
}
