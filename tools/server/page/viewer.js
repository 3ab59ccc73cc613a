// A window on a document of any size. It holds a few chunks, and trades them as the reader scrolls.
// In the address, `at` and `length` are the chosen match, or `at` alone a line. Once the reader has
// scrolled, `top` is the offset at the window's top.

import * as address from "./address.js";
import { allPages, hasStatus, Refusal } from "./api.js";
import { byId, element, figure, size } from "./dom.js";
import { Task } from "./task.js";
import { bytesOf, characterAround, heading, MARGIN, MarkedText, NEWLINE, nameOf } from "./text.js";

/**
 * @typedef {import("./api.js").Ask} Ask
 * @typedef {import("./api.js").Match} Match
 * @typedef {{begin: number, end: number, node: HTMLElement, draw: () => void}} Chunk
 */

const CHUNK_BYTES = 16384;
const MAX_CHUNKS = 8;
/** A match that starts further before a chunk is marked in it only if it is the chosen one. */
const LOOK_BACK_BYTES = 1024;
const TINTED_BYTES = 1000;
const SCROLL_PAUSE_MS = 150;

const view = byId("window", HTMLElement);
const slider = byId("position", HTMLInputElement);
const doubt = byId("doubt", HTMLElement);
export const task = new Task("document", followName);

/** @type {Chunk[]} */
let chunks = [];
/** The array of chunks that is being extended. @type {Chunk[] | undefined} */
let filling;
/** The document's length. */
let length = 0;
/** Whether the search's matches are marked. */
let marksAll = false;
/** The scroll position that the address stands for. */
let settled = 0;

function chosenMatch() {
  return { offset: Number(address.get("at")), length: Number(address.get("length")) };
}

/** The keys of a locate of the search's matches from an offset on. @param {number} offset */
function matchesFrom(offset) {
  return { ...address.matching(), doc: Number(address.get("doc")), offset };
}

/** @param {Ask} ask @param {number} begin @param {number} end */
async function matchesIn(ask, begin, end) {
  const offset = Math.max(begin, 0);
  const pages = await allPages(ask, "locate", { ...matchesFrom(offset), length: end - offset });
  return pages.flatMap((page) => page.matches);
}

/** @param {Ask} ask @param {number} offset */
async function firstMatchFrom(ask, offset) {
  return (await ask("locate", { ...matchesFrom(offset), limit: 1 })).matches[0];
}

/** @param {Ask} ask @param {number} offset */
async function lastMatchBefore(ask, offset) {
  for (let reach = CHUNK_BYTES; ; reach *= 8) {
    const last = (await matchesIn(ask, offset - reach, offset)).at(-1);
    if (last || reach >= offset) return last;
  }
}

/** Returns a maker of rows, each a line or a part of one. Their numbers are links. @param {MarkedText} text */
function rowMaker(text) {
  const here = address.link({ at: "", length: "", top: "" });
  const chosen = Number(address.get("at") || -1);
  /** @param {number} begin @param {number} end @param {number | ""} number */
  return (begin, end, number) => {
    const link = Object.assign(element("a", "number", []), {
      href: `${here}&at=${begin}`,
      tabIndex: -1,
    });
    link.dataset.number = String(number);
    // The tint of a long row would fill the window.
    const isChosen = begin <= chosen && chosen <= end && end - begin < TINTED_BYTES;
    const content = element("span", "", text.nodes(begin, end));
    const made = element("div", isChosen ? "line chosen" : "line", [link, content]);
    Object.assign(made.dataset, { begin, end });
    return made;
  };
}

/**
 * The bytes from `before` an offset to `after` it, less a line or a character that either end cuts.
 * @param {Ask} ask @param {number} offset @param {number} before @param {number} after
 * @returns {Promise<Chunk>}
 */
async function load(ask, offset, before, after) {
  const [begin, end] = [Math.max(offset - before, 0), Math.min(offset + after, length)];
  const base = Math.max(begin - MARGIN, 0);
  const [answer, matches] = await Promise.all([
    ask("extract", { doc: Number(address.get("doc")), offset: base, length: end + MARGIN - base }),
    (marksAll ? matchesIn(ask, begin - LOOK_BACK_BYTES, end) : Promise.resolve([])).catch(
      (error) => {
        // The text is worth showing even if its matches take too long.
        if (!hasStatus(error, 503)) throw error;
        marksAll = false;
        return [];
      },
    ),
  ]);
  // From here on, places count from the first of the bytes.
  const bytes = bytesOf(answer.text, answer.text_base64);
  const middle = offset - base;
  let [[from], [to]] = [characterAround(bytes, begin - base), characterAround(bytes, end - base)];
  const firstStart = bytes.indexOf(NEWLINE, begin - base - 1) + 1;
  if (begin > 0 && firstStart > 0 && firstStart < middle) from = firstStart;
  const lastEnd = bytes.subarray(0, to).lastIndexOf(NEWLINE) + 1;
  if (end < length && lastEnd > middle) to = lastEnd;

  const node = element("div", "", []);
  const draw = () => {
    const row = rowMaker(new MarkedText(bytes, base, matches, [chosenMatch()]));
    const newlines = bytes.subarray(0, from).filter((byte) => byte === NEWLINE).length;
    node.replaceChildren();
    for (let start = from, number = (answer.line ?? 1) + newlines; start < to; ++number) {
      const stop = Math.min((bytes.indexOf(NEWLINE, start) + 1 || to + 1) - 1, to);
      const startsLine = base + start === 0 || bytes[start - 1] === NEWLINE;
      node.append(row(base + start, base + stop, startsLine ? number : ""));
      start = stop + 1;
    }
  };
  draw();
  return { begin: base + from, end: base + to, node, draw };
}

/** Changes what lies above the visible text, and keeps that where it is. @param {() => void} change */
function changeAbove(change) {
  const [fromEnd, top] = [view.scrollHeight - view.scrollTop, view.scrollTop];
  change();
  view.scrollTop = view.scrollHeight - fromEnd;
  settled += view.scrollTop - top;
}

/** Loads a chunk if less than a screen of text lies on a side, and tells whether it did. @param {Ask} ask */
async function extend(ask) {
  const [first, last] = [chunks[0], chunks.at(-1)];
  const below = view.scrollHeight - view.scrollTop - view.clientHeight;
  if (last && last.end < length && below < view.clientHeight) {
    const chunk = await load(ask, last.end, 0, CHUNK_BYTES);
    chunks.push(chunk);
    view.append(chunk.node);
    if (chunks.length > MAX_CHUNKS) changeAbove(() => chunks.shift()?.node.remove());
  } else if (first && first.begin > 0 && view.scrollTop < view.clientHeight) {
    const chunk = await load(ask, first.begin, CHUNK_BYTES, 0);
    chunks.unshift(chunk);
    changeAbove(() => view.prepend(chunk.node));
    if (chunks.length > MAX_CHUNKS) chunks.pop()?.node.remove();
  } else {
    return false;
  }
  return true;
}

/** @param {Ask} ask */
async function fill(ask) {
  const own = chunks;
  if (filling === own) return;
  filling = own;
  try {
    while (await extend(ask)) describe();
  } finally {
    if (filling === own) filling = undefined;
  }
}

/** Each row's bytes and pixels. Within a row that wraps, the two are taken to be proportional. */
function rows() {
  return [...view.querySelectorAll("div")]
    .filter((row) => row.dataset.begin)
    .map((row) => {
      const [begin, end] = [Number(row.dataset.begin), Number(row.dataset.end)];
      return { begin, bytes: end + 1 - begin, top: row.offsetTop, height: row.offsetHeight };
    });
}

/** @param {number} offset */
function pixelOf(offset) {
  const row = rows().findLast(({ begin }) => begin <= offset);
  return row ? row.top + (row.height * (offset - row.begin)) / row.bytes : -1;
}

function topOffset() {
  const row = rows().findLast(({ top }) => top <= view.scrollTop);
  if (!row) return chunks[0]?.begin ?? 0;
  return row.begin + Math.floor((row.bytes * (view.scrollTop - row.top)) / row.height);
}

/** Scrolls to the address's `top`, or else puts its match in the middle. */
function scrollToPlace() {
  const mark = view.querySelector("mark.chosen")?.getClientRects()[0];
  if (address.get("top")) view.scrollTop = pixelOf(Number(address.get("top")));
  else if (!mark) view.scrollTop = pixelOf(chosenMatch().offset) - view.clientHeight / 2;
  else view.scrollTop += mark.top - view.getBoundingClientRect().top - view.clientHeight / 2;
  settled = view.scrollTop;
}

function describe(remark = "") {
  const match = address.get("length") && `match at byte ${figure(chosenMatch().offset)}`;
  const unmarked = address.get("q") && !marksAll && "finding its other matches took too long";
  task.say([size(length), match, unmarked, remark].filter(Boolean).join(" · "));
}

/** Shows the place that the address gives. @param {Ask} ask */
async function showPlace(ask) {
  const offset = Math.min(Number(address.get("top") || address.get("at")), length);
  if (chunks.some(({ begin, end }) => begin <= offset && offset < end)) {
    for (const chunk of chunks) chunk.draw();
  } else {
    chunks = [];
    chunks = [await load(ask, offset, CHUNK_BYTES, CHUNK_BYTES)];
    view.replaceChildren(...chunks.map((chunk) => chunk.node));
  }
  describe();
  slider.valueAsNumber = (1000 * offset) / Math.max(length, 1);
  scrollToPlace();
  await fill(ask);
  if (view.scrollTop === settled) scrollToPlace();
}

/** @param {Ask} ask */
async function open(ask) {
  task.say("Loading…");
  const found = await ask("extract", { doc: Number(address.get("doc")), length: 0 });
  length = found.length;
  byId("name", HTMLElement).replaceChildren(heading(found));
  document.title = `${nameOf(found)} · psidex`;
  await showPlace(ask);
}

/** Finds the address's document by its name. @param {Ask} ask */
async function findByName(ask) {
  const hex = address.get("hex");
  const keys = { name: hex || address.get("name"), hex: hex !== "", length: 0 };
  // The number tells documents of one name apart, if it still holds.
  for (const doc of [Number(address.get("doc")), null]) {
    try {
      return await ask("extract", { ...keys, doc });
    } catch (error) {
      if (!hasStatus(error, 404, 409)) throw error;
    }
  }
  throw new Refusal("This document cannot be found in the index as it is now.", 400);
}

/** Carries the address over to the latest state, in which its number and offsets may be wrong. */
function followName() {
  clear("");
  const [old, top, state] = [chosenMatch().offset, address.get("top"), address.get("state")];
  const hadMatch = address.get("length") !== "";
  task.run(async (ask) => {
    task.say("Loading…");
    const found = await findByName(ask);
    if (found.state === state) return open(ask);
    const keys = address.ofMatch(found.state, found, { offset: old, length: 0 });
    address.set({ ...keys, at: "", length: "", top: top || old });
    const isNumbered = found.file !== undefined && /#\d+$/.test(found.name ?? "");
    doubt.replaceChildren(
      state ? "The index has changed, so " : "The link names no state of the index, so ",
      isNumbered
        ? "this name may now stand for another record."
        : "this document may have changed.",
    );
    if (hadMatch && marksAll) {
      const [after, before] = [await firstMatchFrom(ask, old), await lastMatchBefore(ask, old)];
      const match = before && (!after || old - before.offset < after.offset - old) ? before : after;
      if (match) address.set({ at: match.offset, length: match.length, top });
      doubt.append(match ? " The nearest match is chosen." : " It has no match now.");
    }
    await open(ask);
  });
}

/** @param {string} state */
function clear(state) {
  task.reset(address.get("index"), state);
  chunks = [];
  marksAll = address.get("q") !== "";
  for (const each of [view, doubt, byId("name", HTMLElement)]) each.replaceChildren();
}

export function show() {
  byId("steps", HTMLElement).hidden = !address.get("q");
  if (!address.get("state")) return followName();
  clear(address.get("state"));
  // With 500, the server still knows the state but has lost its files.
  task.run((ask) =>
    open(ask).catch((error) => {
      if (!hasStatus(error, 409, 500)) throw error;
      followName();
    }),
  );
}

/** Goes to the next or the previous match: from the chosen one if that is in view. @param {1 | -1} direction */
export function step(direction) {
  if (chunks.length === 0 || !address.get("q")) return;
  const { offset } = chosenMatch();
  const pixel = pixelOf(offset) - view.scrollTop;
  const isInView = !address.get("top") || (pixel >= 0 && pixel < view.clientHeight);
  const from = isInView ? offset : topOffset();
  const skip = isInView && address.get("length") ? 1 : 0;
  task.stop();
  task.run(async (ask) => {
    const match = await (direction > 0
      ? firstMatchFrom(ask, from + skip)
      : lastMatchBefore(ask, from));
    if (!match) return describe(`no ${direction > 0 ? "later" : "earlier"} match`);
    address.set({ at: match.offset, length: match.length, top: "" });
    await showPlace(ask);
  });
}

/** @param {number} share Of the document's length. */
function jump(share) {
  if (!view.firstChild) return;
  address.set({ top: Math.round(share * length) });
  task.stop();
  task.run(showPlace);
}

/** Writes the reader's place into the address. */
function notePlace() {
  if (address.view() !== "document" || chunks.length === 0 || view.scrollTop === settled) return;
  settled = view.scrollTop;
  address.set({ top: topOffset() });
  slider.valueAsNumber = (1000 * Number(address.get("top"))) / length;
}

let pause = 0;
view.addEventListener("scroll", () => {
  clearTimeout(pause);
  pause = setTimeout(notePlace, SCROLL_PAUSE_MS);
  if (address.view() === "document") task.run(fill);
});
let width = 0;
new ResizeObserver(() => {
  if (view.clientWidth !== width && address.view() === "document") scrollToPlace();
  width = view.clientWidth;
}).observe(view);
view.addEventListener("click", (event) => {
  const { target } = event;
  if (!(target instanceof HTMLAnchorElement) || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  address.set({ at: target.parentElement?.dataset.begin ?? "", length: "", top: "" });
  for (const chunk of chunks) chunk.draw();
  describe();
});
view.addEventListener("keydown", (event) => {
  if (event.key !== "Home" && event.key !== "End") return;
  event.preventDefault();
  jump(event.key === "End" ? 1 : 0);
});
slider.addEventListener("input", () => jump(slider.valueAsNumber / 1000));
byId("previous", HTMLElement).addEventListener("click", () => step(-1));
byId("next", HTMLElement).addEventListener("click", () => step(1));
