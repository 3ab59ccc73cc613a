// From indexed bytes, which the API's offsets count, to text on the page.

import { element } from "./dom.js";

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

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

/** @param {import("./api.js").Named} named */
export function nameOf(named) {
  return shown(bytesOf(named.name, named.name_base64));
}

/** The nearest start of a character, from `at` in the direction of `step`. @param {Uint8Array} bytes @param {number} at @param {1 | -1} step */
export function characterEdge(bytes, at, step) {
  for (let edge = at; Math.abs(edge - at) < 4 && edge >= 0; edge += step) {
    if (((bytes[edge] ?? 0) & 0xc0) !== 0x80) return edge;
  }
  return at;
}

/** A line of a Windows file ends in a byte that need not be seen. @param {Uint8Array} line */
export function withoutReturn(line) {
  return line.at(-1) === 13 ? line.subarray(0, -1) : line;
}

/**
 * The bytes, which start at `offset`, with the matches marked. Those that overlap share a mark.
 * @param {Uint8Array} bytes @param {number} offset @param {import("./api.js").Match[]} matches Ascending.
 */
export function marked(bytes, offset, matches) {
  /** @type {(HTMLElement | string)[]} */
  const nodes = [];
  /** @type {HTMLElement | undefined} */
  let mark;
  let done = 0;
  for (const match of matches) {
    const start = Math.max(characterEdge(bytes, match.offset - offset, -1), 0);
    const end = Math.min(
      characterEdge(bytes, match.offset - offset + match.length, 1),
      bytes.length,
    );
    if (end <= Math.max(start, done)) continue;
    if (!mark || start >= done) {
      mark = element("mark", "", []);
      mark.dataset.offset = String(match.offset);
      nodes.push(shown(bytes.subarray(done, start)), mark);
    }
    mark.append(shown(bytes.subarray(Math.max(start, done), end)));
    done = end;
  }
  return [...nodes, shown(bytes.subarray(done))];
}
