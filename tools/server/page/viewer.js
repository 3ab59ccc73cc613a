// A window on a document of any size. It holds a few chunks, and trades them as the reader scrolls.

import { ask, Refusal } from "./api.js";
import { byId, element, row, Status, size } from "./dom.js";
import * as state from "./state.js";
import { bytesOf, characterEdge, marked, nameOf, withoutReturn } from "./text.js";

const CHUNK_BYTES = 16384;
const MAX_CHUNKS = 8;
const NEWLINE = 10;

const view = byId("window", HTMLElement);
const slider = byId("position", HTMLInputElement);
const status = new Status("document-status");

/** @type {{begin: number, end: number, node: HTMLElement}[]} */
let chunks = [];
/** The keys that select the document, and its length. */
let selection = {};
let length = 0;
let filling = false;

/**
 * Bytes [begin, end), less what a `loose` side has of a line or a character that goes on beyond it.
 * @param {number} begin @param {number} end @param {"begin" | "end"} loose @param {AbortSignal} signal
 */
async function load(begin, end, loose, signal) {
  // The byte before tells whether a line starts here, and the byte after whether a character does.
  const before = Math.min(begin, 1);
  const answer = await ask(
    "extract",
    { ...selection, offset: begin - before, length: before + end - begin + 1 },
    signal,
  );
  const bytes = bytesOf(answer.text, answer.text_base64);
  let [from, to] = [before, Math.min(before + end - begin, bytes.length)];
  if (loose === "begin" && begin > 0) {
    from = bytes.subarray(0, to - 1).indexOf(NEWLINE) + 1 || characterEdge(bytes, from, 1);
  } else if (loose === "end" && to < bytes.length) {
    const last = bytes.lastIndexOf(NEWLINE, to - 1);
    to = last >= from ? last + 1 : characterEdge(bytes, to, -1);
  }
  const match = { offset: Number(state.get("at")), length: Number(state.get("length")) };
  const rows = [];
  let number =
    (answer.line ?? 1) + bytes.subarray(0, from).filter((byte) => byte === NEWLINE).length;
  for (let start = from; start < to; ++number) {
    const stop = Math.min((bytes.indexOf(NEWLINE, start) + 1 || to + 1) - 1, to);
    const offset = answer.offset + start;
    const made = row(
      offset === 0 || bytes[start - 1] === NEWLINE ? number : "",
      marked(withoutReturn(bytes.subarray(start, stop)), offset, [match]),
    );
    if (offset <= match.offset && match.offset <= answer.offset + stop) {
      (made.querySelector("mark") ?? made.firstElementChild)?.setAttribute("id", "match");
    }
    rows.push(made);
    start = stop + 1;
  }
  return { begin: answer.offset + from, end: answer.offset + to, node: element("div", "", rows) };
}

/** Changes what lies above the visible text, and keeps that where it is. @param {() => void} change */
function changeAbove(change) {
  const fromEnd = view.scrollHeight - view.scrollTop;
  change();
  view.scrollTop = view.scrollHeight - fromEnd;
}

/** Loads chunks until there is a screen of text on either side. @param {AbortSignal} signal */
async function fill(signal) {
  for (
    let first = chunks[0], last = chunks.at(-1);
    first && last;
    first = chunks[0], last = chunks.at(-1)
  ) {
    const below = view.scrollHeight - view.scrollTop - view.clientHeight;
    if (last.end < length && below < view.clientHeight) {
      const chunk = await load(last.end, Math.min(last.end + CHUNK_BYTES, length), "end", signal);
      if (chunk.end <= chunk.begin)
        throw new Error("The document has changed. Load the page again.");
      chunks.push(chunk);
      view.append(chunk.node);
      if (chunks.length > MAX_CHUNKS) changeAbove(() => chunks.shift()?.node.remove());
    } else if (first.begin > 0 && view.scrollTop < view.clientHeight) {
      const chunk = await load(
        Math.max(first.begin - CHUNK_BYTES, 0),
        first.begin,
        "begin",
        signal,
      );
      chunks.unshift(chunk);
      changeAbove(() => view.prepend(chunk.node));
      if (chunks.length > MAX_CHUNKS) chunks.pop()?.node.remove();
    } else {
      return;
    }
  }
}

/** @param {(signal: AbortSignal) => Promise<void>} work */
function whileFilling(work) {
  filling = true;
  status.run((signal) =>
    work(signal).finally(() => {
      if (!signal.aborted) filling = false;
    }),
  );
}

/** Shows the text around `offset`. @param {number} offset @param {AbortSignal} signal */
async function openAt(offset, signal) {
  const above = await load(Math.max(offset - CHUNK_BYTES, 0), offset, "begin", signal);
  // Loaded again from a line's start, so that the line at the offset is whole.
  const chunk = await load(above.begin, Math.min(offset + CHUNK_BYTES, length), "end", signal);
  chunks = [chunk];
  view.replaceChildren(chunk.node);
  const match = offset === Number(state.get("at")) && document.getElementById("match");
  if (match) match.scrollIntoView({ block: "center" });
  else view.scrollTop = (view.scrollHeight * (offset - chunk.begin)) / (chunk.end - chunk.begin);
  await fill(signal);
}

/** A link has the document's number and name. After an update, only the name may hold. @param {AbortSignal} signal */
async function find(signal) {
  const keys = { ...state.index(), name: state.get("name") || null, length: 0 };
  return ask("extract", { ...keys, doc: Number(state.get("doc")) }, signal).catch((error) => {
    if (!keys.name || !(error instanceof Refusal) || ![404, 409].includes(error.status))
      throw error;
    return ask("extract", keys, signal);
  });
}

export function show() {
  status.reset();
  status.say("");
  chunks = [];
  view.replaceChildren();
  byId("name", HTMLElement).textContent = "";
  byId("back", HTMLAnchorElement).href = state.link(state.NO_DOCUMENT);
  whileFilling(async (signal) => {
    const found = await find(signal);
    selection = { ...state.index(), name: found.name ?? null, doc: found.document };
    length = found.length;
    byId("name", HTMLElement).textContent = nameOf(found);
    document.title = `${nameOf(found)} · psidex`;
    status.say(size(length));
    await openAt(Math.min(Number(state.get("at")), length), signal);
  });
}

export function focus() {
  view.focus();
}

/** @param {number} share Of the document's length. */
function jump(share) {
  status.reset();
  whileFilling((signal) => openAt(Math.round(share * length), signal));
}

view.addEventListener("scroll", () => {
  const [first, last] = [chunks[0], chunks.at(-1)];
  if (!first || !last || filling) return;
  const share = view.scrollTop / Math.max(view.scrollHeight - view.clientHeight, 1);
  if (document.activeElement !== slider)
    slider.valueAsNumber = (1000 * (first.begin + share * (last.end - first.begin))) / length;
  whileFilling(fill);
});
view.addEventListener("keydown", (event) => {
  if (event.key !== "Home" && event.key !== "End") return;
  event.preventDefault();
  jump(event.key === "End" ? 1 : 0);
});
slider.addEventListener("input", () => jump(slider.valueAsNumber / 1000));
