// Compares a passage with the collection: by words, or by bytes where words are of no use.

/** @import {Range, Source, Trace} from "./api.js" */
/** @import {View} from "./view.js" */
import { bytesOf, characterAround, decoder } from "./text.js";

/**
 * `bytes` is the passage as it was compared. `total` and what is covered count in `unit`.
 * @typedef {Trace & {unit: "word" | "byte", bytes: Uint8Array, total: number}} Comparison
 * @typedef {(view: View, text: string, least: number, sources: number) => Promise<Comparison>} Compare
 */

/** The letters of a pasted sequence, without FASTA's headers and line breaks, or else "". @param {string} text */
export function sequenceOf(text) {
  const lines = text.split("\n").filter((line) => !line.startsWith(">"));
  const letters = lines.map((line) => line.trim()).join("");
  const isLongRun = /^[a-z*-]+$/i.test(letters) && lines.some((line) => line.trim().length >= 40);
  return isLongRun || /^[acgtun]{12,}$/i.test(letters) ? letters : "";
}

/** @param {Uint8Array} bytes @param {Range} range */
export function textOf(bytes, range) {
  return decoder.decode(bytes.subarray(range.start, range.end));
}

/** @param {Range[]} ranges Their starts and their ends ascend. */
function coveredBy(ranges) {
  const added = ranges.map(({ start, end }, at) => end - Math.max(start, ranges[at - 1]?.end ?? 0));
  return added.reduce((sum, each) => sum + each, 0);
}

/** @type {Compare} */
export async function byWords(view, text, least, sources) {
  const trace = await view.ask("trace", { text, "min-words": least, sources });
  return { ...trace, unit: "word", bytes: bytesOf(text), total: trace.words };
}

/** Compares one spelling of the passage. @type {Compare} */
async function byExactBytes(view, text, least, sources) {
  const bytes = bytesOf(text);
  const keys = { text, "min-length": Math.min(least, bytes.length), sources };
  /** @type {Map<number, Source>} */
  const documents = new Map();
  const spans = [];
  const shrunk = [];
  for (const found of (await view.askAll("spans", keys)).flatMap((page) => page.spans)) {
    // A part of a character is no copy.
    const [, start] = characterAround(bytes, found.start);
    const [end] = characterAround(bytes, found.end);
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
    const pattern = shrunk.map((span) => textOf(bytes, span));
    const { counts } = await view.ask("count", { pattern });
    for (const [at, span] of shrunk.entries()) span.count = counts[at] ?? 0;
  }
  for (const source of documents.values()) source.covered = coveredBy(source.matches);
  const ranked = [...documents.values()].sort((a, b) => b.covered - a.covered).slice(0, sources);
  // It is not exhaustive, since a document that holds only a part of a span is not credited with it.
  const trace = { covered: coveredBy(spans), exhaustive: false, spans, sources: ranked };
  return { ...trace, unit: "byte", bytes, total: bytes.length };
}

/** A text box loses CRs, and a sequence is indexed unwrapped, so the best spelling holds. @type {Compare} */
export async function byBytes(view, text, least, sources) {
  const spellings = new Set([sequenceOf(text) || text, text, text.replaceAll("\n", "\r\n")]);
  const [first = text, ...others] = spellings;
  let best = await byExactBytes(view, first, least, sources);
  for (const spelling of others) {
    if (best.covered === best.total) break;
    const next = await byExactBytes(view, spelling, least, sources);
    if (next.covered / next.total > best.covered / best.total) best = next;
  }
  return best;
}
