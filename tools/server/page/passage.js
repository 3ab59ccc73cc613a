// The parts of a pasted passage that occur in the collection, and the documents that hold them.

import * as address from "./address.js";
import { byBytes, byWords, sequenceOf, textOf } from "./compare.js";
import { button, byId, costs, counted, element, row } from "./dom.js";
import { Task } from "./task.js";
import { bytesOf, fieldsOf, heading, MARGIN, MarkedText, nameOf } from "./text.js";

/** @typedef {import("./compare.js").Comparison} Comparison */

/** The shortest span by default. The address has it under the unit's name. */
const LEAST = { words: 8, bytes: 30 };
const FIRST_SOURCES = 10;
/** The server gives no more sources, and no more matches of a source. */
const MOST_SOURCES = 100;
const ROWS_AT_ONCE = 50;
const SPAN_BYTES = 200;
/** The bytes of a source that are shown on either side of its matches. */
const CONTEXT = 120;
/** Mail and chat programs cut a longer link. */
const MAX_LINK_LENGTH = 4000;

const input = byId("text", HTMLTextAreaElement);
const unit = byId("unit", HTMLSelectElement);
const least = byId("least", HTMLInputElement);
const found = byId("found", HTMLElement);
const passage = byId("marked", HTMLElement);
const sources = byId("sources", HTMLElement);
const pane = byId("source", HTMLElement);
const spans = byId("spans", HTMLElement);
export const task = new Task("passage", compare);

/** The address whose answer is shown. */
let asked = "";

/** @param {import("./api.js").Range} range */
function asMatch({ start, end }) {
  return { offset: start, length: end - start };
}

/** Rounded down, so that only all of it is 100%. @param {number} part @param {number} total */
function percent(part, total) {
  return `${Math.floor((1000 * part) / total) / 10}%`;
}

/** The link leaves the passage out. @param {import("./api.js").Named} named @param {import("./api.js").Match} match */
function linkTo(named, match) {
  const index = address.keys(asked).get("index") ?? "";
  return address.link({ index, ...address.ofMatch(task.state, named, match) }, "#view=passage");
}

/** The work of showing a source's text around its matches. @param {import("./api.js").Source} source @returns {import("./task.js").Work} */
function showSource(source) {
  const card = element("div", "", [heading(source)]);
  pane.replaceChildren(card);
  // Matches that lie close together share an excerpt.
  /** @type {(import("./api.js").Range & {first: import("./api.js").Match})[]} */
  const excerpts = [];
  for (const match of source.matches.toSorted((a, b) => a.offset - b.offset)) {
    const [start, end] = [match.offset - CONTEXT, match.offset + match.length + CONTEXT];
    const last = excerpts.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else excerpts.push({ start, end, first: match });
  }
  return async (ask) => {
    for (; excerpts[0] && card.isConnected; excerpts.shift()) {
      const { start, end, first } = excerpts[0];
      const offset = Math.max(start - MARGIN, 0);
      const length = end + MARGIN - offset;
      const answer = await ask("extract", { doc: source.document, offset, length });
      const bytes = bytesOf(answer.text, answer.text_base64);
      const text = new MarkedText(bytes, offset, [], source.matches);
      const content = text.excerpt(start, Math.min(end, offset + bytes.length), 0, answer.length);
      card.append(row("", content, linkTo(source, first), first.offset));
    }
    if (source.matches.length === MOST_SOURCES) {
      card.append(element("p", "note", [`Only its first ${MOST_SOURCES} matches are marked.`]));
    }
  };
}

/** Shows a source beside the passage. @param {Comparison} result @param {number} rank From 0. */
function choose(result, rank) {
  const source = result.sources[rank];
  const marks = [result.spans.map(asMatch), source?.matches.map(asMatch)];
  passage.replaceChildren(...new MarkedText(result.bytes, 0, marks[0] ?? [], marks[1]).nodes());
  for (const [at, each] of sources.querySelectorAll(".line").entries()) {
    each.ariaPressed = String(at === rank);
  }
  if (source) task.run(showSource(source));
  else pane.replaceChildren();
}

/** @param {address.Changes} changes Those that need no new answer. */
function note(changes) {
  address.set(changes);
  asked = location.hash;
}

/** @param {Comparison} result @param {number} wanted */
function showSources(result, wanted) {
  const rows = result.sources.map((source, rank) => {
    const bound = result.exhaustive || source.covered === result.covered ? "" : "≥ ";
    const bar = element("progress", "", []);
    bar.value = source.covered / result.total;
    const share = element("b", "", [bound + percent(source.covered, result.total)]);
    const name = element("span", "", [nameOf(source), fieldsOf(source)]);
    return button("line", [share, bar, name], () => {
      note({ source: rank > 0 ? rank + 1 : "" });
      choose(result, rank);
    });
  });
  sources.replaceChildren(...rows);
  if (rows.length < wanted && (result.exhaustive || rows.length === 0)) return;
  const more = button("more", ["More sources"], () => {
    address.set({ sources: MOST_SOURCES });
    compare();
  });
  const rest = element("p", "note", ["There may be further sources. Each span lists all its own."]);
  sources.append(rows.length === wanted && wanted < MOST_SOURCES ? more : rest);
}

/** A span, which opens on all the places where it occurs. @param {Comparison} result @param {import("./api.js").Span} span */
function spanEntry(result, span) {
  const length = span.words ? counted(span.words, "word") : counted(span.end - span.start, "byte");
  const times = `${span.exact === false ? "about " : ""}${counted(span.count, "time")}`;
  const stop = span.start + SPAN_BYTES;
  const text = new MarkedText(result.bytes.subarray(span.start, span.end), span.start, []);
  const summary = element("summary", "", [
    element("small", "", [`${length} · ${times}`]),
    ...text.excerpt(span.start, stop, span.start, span.end),
  ]);
  const keys = { pattern: textOf(result.bytes, span), loose: result.unit === "word" };
  /** @type {string | null} */
  let cursor = null;
  const more = task.more("Its sources", async (ask) => {
    const page = await ask("locate", { ...keys, limit: ROWS_AT_ONCE, cursor });
    for (const hit of page.matches) {
      more.before(row("", [nameOf(hit), fieldsOf(hit)], linkTo(hit, hit), hit.offset));
    }
    cursor = page.next;
    return cursor ? "More of its sources" : "";
  });
  const entry = element("details", "", [summary, more]);
  entry.addEventListener("toggle", () => more.click(), { once: true });
  return entry;
}

/** Lists the spans. A click on a mark of the passage opens its span. @param {Comparison} result */
function showSpans(result) {
  /** @type {HTMLDetailsElement[]} */
  const entries = [];
  /** @param {number} count */
  const showUpTo = (count) => {
    for (const span of result.spans.slice(entries.length, count)) {
      entries.push(spans.insertBefore(spanEntry(result, span), more));
    }
    more.hidden = entries.length === result.spans.length;
  };
  const more = button("more", ["More spans"], () => showUpTo(entries.length + ROWS_AT_ONCE));
  spans.replaceChildren(more);
  showUpTo(ROWS_AT_ONCE);
  passage.onclick = ({ target }) => {
    const offset = target instanceof HTMLElement && target.dataset.offset;
    if (!offset || !getSelection()?.isCollapsed) return;
    const number = result.spans.findIndex((span) => span.end > Number(offset));
    showUpTo(number + 1);
    entries[number]?.toggleAttribute("open", true);
    entries[number]?.querySelector("summary")?.focus();
  };
}

/** Shows a unit and its shortest span, and returns the latter. @param {keyof LEAST} name @param {URLSearchParams} keys */
function showUnit(name, keys) {
  const shortest = Math.max(Math.floor(Number(keys.get(name))) || LEAST[name], 1);
  if (unit.value !== name || document.activeElement !== least) least.valueAsNumber = shortest;
  unit.value = name;
  return shortest;
}

function compare() {
  asked = location.hash;
  const keys = address.keys();
  const text = input.value.toWellFormed();
  const usesBytes = keys.has("unit") ? keys.get("unit") === "bytes" : sequenceOf(text) !== "";
  let shortest = showUnit(usesBytes ? "bytes" : "words", keys);
  task.reset(address.get("index"));
  found.inert = true;
  found.hidden ||= !text;
  byId("unlinked", HTMLElement).hidden = !keys.has("long");
  if (!text) return;
  task.run(async (ask) => {
    task.say("Searching…");
    const onlyCounts = (await ask("info")).structures.locate === "none";
    if (onlyCounts) shortest = showUnit("bytes", keys);
    const wanted = onlyCounts ? 0 : Number(keys.get("sources")) || FIRST_SOURCES;
    const result = await (usesBytes || onlyCounts ? byBytes : byWords)(ask, text, shortest, wanted);
    showSources(result, wanted || 1);
    showSpans(result);
    choose(result, Math.min(Number(keys.get("source")) || 1, result.sources.length) - 1);
    found.hidden = found.inert = false;
    const share = result.total
      ? `${percent(result.covered, result.total)} of ${counted(result.total, result.unit)} is in the collection`
      : "The passage has no words";
    task.say(`${share} · ${counted(result.spans.length, "span")} · ${costs(...result.answers)}`);
  });
}

/** Puts the passage in the address, or else in the tab's storage, under a key that the address has. */
function keepText() {
  const fits = address.link({ text: input.value }).length <= MAX_LINK_LENGTH;
  const long = fits ? "" : Math.random().toString(36).slice(2);
  address.set({ text: fits ? input.value : "", long, source: "", sources: "" });
  try {
    if (long) sessionStorage.setItem("long", `${long} ${input.value}`);
  } catch {
    // The storage holds more than the server takes, so the reader is told of the length anyway.
  }
}

export function show() {
  if (location.hash === asked) return;
  const [stored, key] = [sessionStorage.getItem("long") ?? "", `${address.get("long")} `];
  input.value = stored.startsWith(key) ? stored.slice(key.length) : address.get("text");
  compare();
}

input.addEventListener("input", () => {
  keepText();
  compare();
});
input.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) compare();
});
least.addEventListener("input", () => {
  address.set({ [unit.value]: least.value, source: "" });
  compare();
});
unit.addEventListener("change", () => {
  address.set({ unit: unit.value, source: "" });
  compare();
});
