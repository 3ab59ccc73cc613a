// Compares a passage with the collection: by words, or by bytes where words are of no use.

import { allPages } from "./api.js";
import { bytesOf, characterAround } from "./text.js";

/**
 * `bytes` is the passage as it was compared. `total` and what is covered count in `unit`.
 * @typedef {import("./api.js").Trace & {unit: "word" | "byte", bytes: Uint8Array, total: number, answers: import("./api.js").Answer[]}} Comparison
 * @typedef {(ask: import("./api.js").Ask, text: string, least: number, sources: number) => Promise<Comparison>} Compare
 */

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** The letters of a pasted sequence, without FASTA's headers and line breaks, or else "". @param {string} text */
export function sequenceOf(text) {
  const lines = text.split("\n").filter((line) => !line.startsWith(">"));
  const letters = lines.map((line) => line.trim()).join("");
  const isLongRun = /^[a-z*-]+$/i.test(letters) && lines.some((line) => line.trim().length >= 40);
  return isLongRun || /^[acgtun]{12,}$/i.test(letters) ? letters : "";
}

/** @param {Uint8Array} bytes @param {import("./api.js").Range} range */
export function textOf(bytes, range) {
  return decoder.decode(bytes.subarray(range.start, range.end));
}

/** @param {import("./api.js").Range[]} ranges Ascending. */
function coveredBy(ranges) {
  let [covered, reached] = [0, 0];
  for (const { start, end } of ranges) {
    covered += Math.max(end - Math.max(start, reached), 0);
    reached = Math.max(end, reached);
  }
  return covered;
}

/** @type {Compare} */
export async function byWords(ask, text, least, sources) {
  const trace = await ask("trace", { text, "min-words": least, sources });
  return { ...trace, unit: "word", bytes: bytesOf(text), total: trace.words, answers: [trace] };
}

/** Compares one spelling of the passage. @type {Compare} */
async function byExactBytes(ask, text, least, sources) {
  const bytes = bytesOf(text);
  const keys = { text, "min-length": Math.min(least, bytes.length), sources };
  const answers = await allPages(ask, "spans", keys);
  /** @type {Map<number, import("./api.js").Source>} */
  const documents = new Map();
  const spans = [];
  const shrunk = [];
  for (const found of answers.flatMap((page) => page.spans)) {
    // A part of a character is no copy.
    const [[, start], [end]] = [
      characterAround(bytes, found.start),
      characterAround(bytes, found.end),
    ];
    if (start >= end) continue;
    const span = { start, end, count: found.count };
    spans.push(span);
    if (end - start < found.end - found.start) shrunk.push(span);
    for (const hit of found.sources ?? []) {
      const source = documents.get(hit.document) ?? { ...hit, covered: 0, matches: [] };
      documents.set(hit.document, source);
      const offset = hit.offset + start - found.start;
      source.matches.push({ start, end, offset, length: end - start });
    }
  }
  if (shrunk.length > 0) {
    const { counts } = await ask("count", { pattern: shrunk.map((span) => textOf(bytes, span)) });
    for (const [at, span] of shrunk.entries()) span.count = counts[at] ?? 0;
  }
  for (const source of documents.values()) source.covered = coveredBy(source.matches);
  return {
    unit: "byte",
    bytes,
    total: bytes.length,
    covered: coveredBy(spans),
    // A document that holds only a part of a span is not credited with it.
    exhaustive: false,
    spans,
    sources: [...documents.values()].sort((a, b) => b.covered - a.covered).slice(0, sources),
    answers,
  };
}

/** A text box loses CRs, and a sequence is indexed unwrapped, so the best spelling holds. @type {Compare} */
export async function byBytes(ask, text, least, sources) {
  const [first = text, ...others] = new Set(
    [sequenceOf(text), text, text.replaceAll("\n", "\r\n")].filter(Boolean),
  );
  let best = await byExactBytes(ask, first, least, sources);
  for (const spelling of others) {
    if (best.covered === best.total) break;
    const next = await byExactBytes(ask, spelling, least, sources);
    if (next.covered / next.total > best.covered / best.total) best = next;
  }
  return best;
}
