// A window on a document of any size. It holds some rows, and trades them as the reader scrolls.
// In the address, `at` and `length` are the chosen match, or `at` alone a line. Once the reader has
// scrolled, `top` is the offset at the window's top.

import { link, matching } from "./address.js";
import { hasStatus, ignoring } from "./api.js";
import { byId, element, figure, size } from "./dom.js";
import { bytesOf, characterAround, heading, MARGIN, MarkedText, NEWLINE, nameOf } from "./text.js";
import { View } from "./view.js";

/** @typedef {{begin: number, end: number, node: HTMLElement}} Row A line, or a part of a long one. */

const CHUNK_BYTES = 16384;
const MAX_BYTES = 8 * CHUNK_BYTES;
/** A match that starts further before a chunk is marked in it only if it is the chosen one. */
const LOOK_BACK_BYTES = 1024;
/** The tint of a longer row would fill the window. */
const TINTED_BYTES = 1000;
const SCROLL_PAUSE_MS = 150;

const pane = byId("window");
const slider = byId("position", HTMLInputElement);
const doubt = byId("doubt");
export const view = new View("document", begin);

/** The document's number and length. */
let opened = { document: 0, length: 0 };
/** There are none while the view goes to another place. @type {Row[]} */
let rows = [];
/** Whether the search's matches are marked. */
let marksAll = false;
/** The scroll position that the address stands for. */
let settled = 0;

function chosenMatch() {
  return { offset: Number(view.keys.at ?? 0), length: Number(view.keys.length ?? 0) };
}

/** The search's matches that start in a range. @param {number} begin @param {number} end */
async function matchesIn(begin, end) {
  const offset = Math.max(begin, 0);
  const keys = { ...matching(view.keys), doc: opened.document, offset, length: end - offset };
  return (await view.askAll("locate", keys)).flatMap((page) => page.matches);
}

/** @param {number} offset */
async function firstMatchFrom(offset) {
  const keys = { ...matching(view.keys), doc: opened.document, offset, limit: 1 };
  return (await view.ask("locate", keys)).matches[0];
}

/** @param {number} offset */
async function lastMatchBefore(offset) {
  for (let reach = CHUNK_BYTES; ; reach *= 8) {
    const last = (await matchesIn(offset - reach, offset)).at(-1);
    if (last || reach >= offset) return last;
  }
}

/**
 * The rows from `before` an offset to `after` it, less a line or a character that either end cuts.
 * @param {number} offset @param {number} before @param {number} after
 */
async function load(offset, before, after) {
  const [begin, end] = [Math.max(offset - before, 0), Math.min(offset + after, opened.length)];
  const base = Math.max(begin - MARGIN, 0);
  const [answer, matches] = await Promise.all([
    view.ask("extract", { doc: opened.document, offset: base, length: end + MARGIN - base }),
    // The text is worth showing even if its matches take too long.
    marksAll ? matchesIn(begin - LOOK_BACK_BYTES, end).catch(ignoring(503)) : [],
  ]);
  if (!matches) marksAll = false;
  // From here on, places count from the first of the bytes.
  const bytes = bytesOf(answer.text, answer.text_base64);
  const middle = offset - base;
  let [[from], [to]] = [characterAround(bytes, begin - base), characterAround(bytes, end - base)];
  const firstStart = bytes.indexOf(NEWLINE, begin - base - 1) + 1;
  if (begin > 0 && firstStart > 0 && firstStart < middle) from = firstStart;
  const lastEnd = bytes.subarray(0, to).lastIndexOf(NEWLINE) + 1;
  if (end < opened.length && lastEnd > middle) to = lastEnd;

  const text = new MarkedText(bytes, base, matches ?? [], [chosenMatch()]);
  const here = link({ ...view.keys, at: "", length: "", top: "" });
  let line = (answer.line ?? 1) + bytes.subarray(0, from).filter((byte) => byte === NEWLINE).length;
  const loaded = [];
  for (let next = from; from < to; from = next, ++line) {
    next = Math.min(bytes.indexOf(NEWLINE, from) + 1 || to, to);
    const href = `${here}&at=${base + from}`;
    const number = element("a", { className: "number", href, tabIndex: -1 });
    number.dataset.number = base + from === 0 || bytes[from - 1] === NEWLINE ? String(line) : "";
    const content = text.nodes(base + from, base + next - (bytes[next - 1] === NEWLINE ? 1 : 0));
    const node = element("div", { className: "line" }, number, element("span", {}, ...content));
    loaded.push(tint({ begin: base + from, end: base + next, node }));
  }
  return loaded;
}

/** Tints a row if it holds the address's `at`. @param {Row} row */
function tint(row) {
  const { begin, end, node } = row;
  const at = Number(view.keys.at);
  node.classList.toggle("chosen", begin <= at && at < end && end - begin <= TINTED_BYTES);
  return row;
}

/** Changes what lies above the visible text, and keeps that where it is. @param {() => void} change */
function changeAbove(change) {
  const [fromEnd, top] = [pane.scrollHeight - pane.scrollTop, pane.scrollTop];
  change();
  pane.scrollTop = pane.scrollHeight - fromEnd;
  settled += pane.scrollTop - top;
}

/** @param {(row: Row) => boolean} isFar */
function dropRows(isFar) {
  for (const { node } of rows.filter(isFar)) node.remove();
  rows = rows.filter(({ node }) => node.isConnected);
}

/** Loads more text while less than a screen of it lies on a side. */
async function fill() {
  while (view.isCurrent) {
    const [first, last] = [rows[0], rows.at(-1)];
    const below = pane.scrollHeight - pane.scrollTop - pane.clientHeight;
    if (last && last.end < opened.length && below < pane.clientHeight) {
      const loaded = await load(last.end, 0, CHUNK_BYTES);
      rows = [...rows, ...loaded];
      pane.append(...loaded.map(({ node }) => node));
      changeAbove(() => dropRows(({ end }) => end < last.end + CHUNK_BYTES - MAX_BYTES));
    } else if (first && first.begin > 0 && pane.scrollTop < pane.clientHeight) {
      const loaded = await load(first.begin, CHUNK_BYTES, 0);
      rows = [...loaded, ...rows];
      changeAbove(() => pane.prepend(...loaded.map(({ node }) => node)));
      dropRows(({ begin }) => begin > first.begin - CHUNK_BYTES + MAX_BYTES);
    } else {
      return;
    }
    describe();
  }
}

/** Within a row that wraps, bytes and pixels are taken to be proportional. @param {number} offset */
function pixelOf(offset) {
  const row = rows.findLast(({ begin }) => begin <= offset);
  if (!row) return -1;
  const share = (offset - row.begin) / (row.end - row.begin);
  return row.node.offsetTop + share * row.node.offsetHeight;
}

function topOffset() {
  const row = rows.findLast(({ node }) => node.offsetTop <= pane.scrollTop);
  if (!row) return rows[0]?.begin ?? 0;
  const share = (pane.scrollTop - row.node.offsetTop) / row.node.offsetHeight;
  return row.begin + Math.floor(share * (row.end - row.begin));
}

/** Scrolls to the address's `top`, or else puts its match in the middle. */
function scrollToPlace() {
  const mark = pane.querySelector("mark.chosen")?.getClientRects()[0];
  if (view.keys.top) pane.scrollTop = pixelOf(Number(view.keys.top));
  else if (!mark) pane.scrollTop = pixelOf(chosenMatch().offset) - pane.clientHeight / 2;
  else pane.scrollTop += mark.top - pane.getBoundingClientRect().top - pane.clientHeight / 2;
  settled = pane.scrollTop;
}

function describe(remark = "") {
  const match = view.keys.length && `match at byte ${figure(chosenMatch().offset)}`;
  const unmarked = view.keys.q && !marksAll && "finding its other matches took too long";
  view.say([size(opened.length), match, unmarked, remark].filter(Boolean).join(" · "));
}

/** Shows the place that the address gives. */
async function showPlace() {
  const offset = Math.min(Number(view.keys.top ?? view.keys.at ?? 0), opened.length);
  rows = [];
  rows = await load(offset, CHUNK_BYTES, CHUNK_BYTES);
  pane.replaceChildren(...rows.map(({ node }) => node));
  describe();
  slider.valueAsNumber = (1000 * offset) / Math.max(opened.length, 1);
  scrollToPlace();
  view.run(fill);
}

/** @param {object} changes Of the address's place. */
function goTo(changes) {
  view.note(changes);
  view.stop();
  view.run(showPlace);
}

/** Opens the address's document, by its number or by other keys. @param {object} [keys] */
async function open(keys) {
  view.say("Loading…");
  const found = await view.ask("extract", { doc: Number(view.keys.doc), ...keys, length: 0 });
  opened = found;
  byId("name").replaceChildren(heading(found));
  document.title = `${nameOf(found)} · psidex`;
  return found;
}

/** Carries the address over to the latest state, in which its number and offsets may be wrong. */
async function followName() {
  const { hex, name = "", state, top, length } = view.keys;
  const byName = { name: hex ?? name, hex: Boolean(hex) };
  // The number tells documents of one name apart, if it still holds.
  const found =
    (await open(byName).catch(ignoring(404, 409))) ??
    (await open({ ...byName, doc: null }).catch(ignoring(404, 409)));
  const gone = "This document cannot be found in the index as it is now.";
  if (!found) throw new Error(gone, { cause: 400 });
  if (found.state === state) return goTo({});
  const isNumbered = found.file !== undefined && /#\d+$/.test(found.name ?? "");
  doubt.replaceChildren(
    state ? "The index has changed, so " : "The link names no state of the index, so ",
    isNumbered ? "this name may now stand for another record." : "this document may have changed.",
  );
  const old = chosenMatch().offset;
  let match;
  if (length && marksAll) {
    const [after, before] = [await firstMatchFrom(old), await lastMatchBefore(old)];
    match = before && (!after || old - before.offset < after.offset - old) ? before : after;
    doubt.append(match ? " The nearest match is chosen." : " It has no match now.");
  }
  goTo({ ...view.keysOf(found, match), top: top ?? (match ? "" : old) });
}

async function followNumber() {
  try {
    await open();
    await showPlace();
  } catch (error) {
    // With 500, the server still knows the state but has lost its files.
    if (!hasStatus(error, 409, 500)) throw error;
    if (view.isCurrent) view.restart();
  }
}

function begin() {
  rows = [];
  marksAll = Boolean(view.keys.q);
  byId("steps").hidden = !marksAll;
  for (const each of [pane, doubt, byId("name")]) each.replaceChildren();
  view.run(view.state ? followNumber : followName);
}

/** Goes to the next or the previous match: from the chosen one if that is in view. @param {boolean} isForward */
function step(isForward) {
  if (rows.length === 0) return;
  const { offset } = chosenMatch();
  const pixel = pixelOf(offset) - pane.scrollTop;
  const isInView = !view.keys.top || (pixel >= 0 && pixel < pane.clientHeight);
  const from = isInView ? offset : topOffset();
  const skip = isInView && view.keys.length ? 1 : 0;
  view.stop();
  view.run(async () => {
    const match = await (isForward ? firstMatchFrom(from + skip) : lastMatchBefore(from));
    if (match) goTo({ at: match.offset, length: match.length, top: "" });
    else describe(`no ${isForward ? "later" : "earlier"} match`);
  });
}

/** @param {number} share Of the document's length. */
function jump(share) {
  if (pane.firstChild) goTo({ top: Math.round(share * opened.length) });
}

/** Writes the reader's place into the address. */
function notePlace() {
  if (!view.isCurrent || rows.length === 0 || pane.scrollTop === settled) return;
  settled = pane.scrollTop;
  view.note({ top: topOffset() });
  slider.valueAsNumber = (1000 * topOffset()) / opened.length;
}

let pause = 0;
pane.onscroll = () => {
  clearTimeout(pause);
  pause = setTimeout(notePlace, SCROLL_PAUSE_MS);
  view.run(fill);
};
let width = 0;
new ResizeObserver(() => {
  if (pane.clientWidth !== width && view.isCurrent) scrollToPlace();
  width = pane.clientWidth;
}).observe(pane);
// A click on a line's number chooses the line, and the text stays where it is.
pane.addEventListener("click", (event) => {
  const row = rows.find(({ node }) => node.firstChild === event.target);
  if (!row || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  view.note({ at: row.begin, length: "", top: "" });
  for (const mark of pane.querySelectorAll("mark.chosen")) mark.className = "";
  rows.forEach(tint);
  describe();
});
pane.addEventListener("keydown", (event) => {
  if (event.key !== "Home" && event.key !== "End") return;
  event.preventDefault();
  jump(event.key === "End" ? 1 : 0);
});
slider.oninput = () => jump(slider.valueAsNumber / 1000);
byId("previous").onclick = () => step(false);
byId("next").onclick = () => step(true);
