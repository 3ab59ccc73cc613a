// The parts of a pasted passage that occur in the collection, and the documents that hold them.

/** @import {Match, Named, Range, Source, Span} from "./api.js" */
/** @import {Comparison} from "./compare.js" */
import { link } from "./address.js";
import { byBytes, byWords, sequenceOf, textOf } from "./compare.js";
import { byId, counted, element, row } from "./dom.js";
import { bytesOf, fieldsOf, heading, MARGIN, MarkedText, nameOf } from "./text.js";
import { View } from "./view.js";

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
const found = byId("found");
const sources = byId("sources");
const spans = byId("spans");
export const view = new View("passage", begin);

/** The answer that is shown. @type {Comparison} */
let result;
/** The last passage that was too long for the address, after the key that stands for it there. */
let longPassage = sessionStorage.getItem("long") ?? "";

/** @param {Range} range */
function asMatch({ start, end }) {
  return { offset: start, length: end - start };
}

/** A share of the passage. Rounded down, so that only all of it is 100%. @param {number} covered */
function percent(covered) {
  return `${Math.floor((1000 * covered) / result.total) / 10}%`;
}

/** @param {string} text */
function note(text) {
  return element("p", { className: "note" }, text);
}

/**
 * A row that links to a match. The link leaves the passage out.
 * @param {(Node | string)[]} content @param {Named} named @param {Match} match
 */
function matchRow(content, named, match) {
  const href = link({ view: "passage", index: view.keys.index, ...view.keysOf(named, match) });
  return row("", content, href, match.offset);
}

/** Shows a source's text around its matches. Those that lie close together share an excerpt. @param {Source} source */
async function showSource(source) {
  const pane = byId("source");
  pane.replaceChildren(heading(source));
  /** @type {(Range & {first: Match})[]} */
  const excerpts = [];
  for (const match of source.matches.toSorted((a, b) => a.offset - b.offset)) {
    const [start, end] = [match.offset - CONTEXT, match.offset + match.length + CONTEXT];
    const last = excerpts.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else excerpts.push({ start, end, first: match });
  }
  for (const { start, end, first } of excerpts) {
    const offset = Math.max(start - MARGIN, 0);
    const keys = { doc: source.document, offset, length: end + MARGIN - offset };
    const answer = await view.ask("extract", keys);
    const bytes = bytesOf(answer.text, answer.text_base64);
    const text = new MarkedText(bytes, offset, [], source.matches);
    const content = text.excerpt(start, Math.min(end, offset + bytes.length), 0, answer.length);
    pane.append(matchRow(content, source, first));
  }
  if (source.matches.length === MOST_SOURCES) {
    pane.append(note(`Only its first ${MOST_SOURCES} matches are marked.`));
  }
}

/** Shows the address's source beside the passage. */
function showChoice() {
  const rank = Math.min(Number(view.keys.source) || 1, result.sources.length) - 1;
  const source = result.sources[rank];
  const [all, own] = [result.spans.map(asMatch), source?.matches.map(asMatch)];
  const text = new MarkedText(result.bytes, 0, all, own);
  byId("marked").replaceChildren(...text.nodes());
  for (const [at, each] of sources.querySelectorAll(".line").entries()) {
    each.ariaPressed = String(at === rank);
  }
  if (source) view.run(() => showSource(source));
  else byId("source").replaceChildren();
}

/** @param {number} wanted */
function showSources(wanted) {
  const rows = result.sources.map((source, rank) => {
    const bound = result.exhaustive || source.covered === result.covered ? "" : "≥ ";
    const share = element("b", {}, bound + percent(source.covered));
    const bar = element("progress", { value: source.covered / result.total });
    const name = element("span", {}, nameOf(source), fieldsOf(source));
    const onclick = () => {
      view.note({ source: rank > 0 ? rank + 1 : "" });
      view.stop();
      showChoice();
    };
    return element("button", { className: "line", onclick }, share, bar, name);
  });
  sources.replaceChildren(...rows);
  if (rows.length === 0 || (rows.length < wanted && result.exhaustive)) return;
  if (rows.length === wanted && wanted < MOST_SOURCES) {
    const onclick = () => view.restart({ sources: MOST_SOURCES });
    sources.append(element("button", { className: "more", onclick }, "More sources"));
  } else {
    sources.append(note("There may be further sources. Each span lists all its own."));
  }
}

/** A button for a page of the places where a span occurs. @param {Span} span @param {string} [cursor] */
function sourcesOf(span, cursor) {
  const more = view.more(cursor ? "More of its sources" : "Its sources", async () => {
    const query = { pattern: textOf(result.bytes, span), loose: result.unit === "word" };
    const { matches, next } = await view.ask("locate", { ...query, limit: ROWS_AT_ONCE, cursor });
    const rows = matches.map((hit) => matchRow([nameOf(hit), fieldsOf(hit)], hit, hit));
    more.after(...rows, next ? sourcesOf(span, next) : "");
  });
  return more;
}

/** A span, which opens on its sources. @param {Span} span */
function spanEntry(span) {
  const { start, end, words } = span;
  const length = words ? counted(words, "word") : counted(end - start, "byte");
  const times = `${span.exact === false ? "about " : ""}${counted(span.count, "time")}`;
  const text = new MarkedText(result.bytes.subarray(start, end), start, []);
  const content = text.excerpt(start, start + SPAN_BYTES, start, end);
  const summary = element("summary", {}, element("small", {}, `${length} · ${times}`), ...content);
  const more = sourcesOf(span);
  const entry = element("details", {}, summary, more);
  entry.addEventListener("toggle", () => more.click(), { once: true });
  return entry;
}

/** Lists at least the first spans, this many. */
function listSpans(count = spans.children.length + ROWS_AT_ONCE) {
  spans.append(...result.spans.slice(spans.children.length, count).map(spanEntry));
  byId("more-spans").hidden = spans.children.length === result.spans.length;
}

/** Shows a unit and its shortest span, and returns the latter. @param {keyof LEAST} name */
function showUnit(name) {
  const shortest = Math.max(Math.floor(Number(view.keys[name])) || LEAST[name], 1);
  if (unit.value !== name || document.activeElement !== least) least.valueAsNumber = shortest;
  unit.value = name;
  return shortest;
}

/** @param {string} text @param {keyof LEAST} chosenUnit */
async function compare(text, chosenUnit) {
  view.say("Searching…");
  const onlyCounts = await view.onlyCounts();
  const name = onlyCounts ? "bytes" : chosenUnit;
  const wanted = onlyCounts ? 0 : Number(view.keys.sources) || FIRST_SOURCES;
  result = await (name === "bytes" ? byBytes : byWords)(view, text, showUnit(name), wanted);
  showSources(wanted);
  spans.replaceChildren();
  listSpans();
  showChoice();
  found.hidden = found.inert = false;
  const share = result.total
    ? `${percent(result.covered)} of ${counted(result.total, result.unit)} is in the collection`
    : "The passage has no words";
  view.say(`${share} · ${counted(result.spans.length, "span")} · ${view.costs}`);
}

function begin() {
  // Older links compare by bytes, and call the shortest span `least`.
  if (view.keys.least) view.note({ least: "", unit: "bytes", bytes: view.keys.least });
  const { long, text: linked = "", unit: linkedUnit } = view.keys;
  const kept = longPassage.startsWith(`${long} `) ? longPassage.slice(`${long} `.length) : linked;
  if (input.value.toWellFormed() !== kept) input.value = kept;
  const text = input.value.toWellFormed();
  const name = (linkedUnit ? linkedUnit === "bytes" : sequenceOf(text)) ? "bytes" : "words";
  showUnit(name);
  found.inert = true;
  found.hidden ||= !text;
  byId("unlinked").hidden = !long;
  if (text) view.run(() => compare(text, name));
}

input.oninput = () => {
  const changes = { text: input.value, long: "", source: "", sources: "" };
  if (link({ ...view.keys, ...changes }).length <= MAX_LINK_LENGTH) return view.restart(changes);
  const long = Math.random().toString(36).slice(2);
  longPassage = `${long} ${input.value.toWellFormed()}`;
  view.restart({ ...changes, text: "", long });
  try {
    sessionStorage.setItem("long", longPassage);
  } catch {
    // The storage holds more than the server takes, so the reader is told of the length anyway.
  }
};
input.addEventListener("keydown", ({ key, ctrlKey, metaKey }) => {
  if (key === "Enter" && (ctrlKey || metaKey)) view.restart();
});
least.oninput = () => view.restart({ [unit.value]: least.value, source: "" });
unit.onchange = () => view.restart({ unit: unit.value, source: "" });
byId("more-spans").onclick = () => listSpans();
// A click on a mark of the passage opens its span.
byId("marked").onclick = ({ target }) => {
  const offset = target instanceof HTMLElement && target.dataset.offset;
  if (!offset || !getSelection()?.isCollapsed) return;
  const number = result.spans.findIndex((span) => span.end > Number(offset));
  listSpans(number + 1);
  spans.children[number]?.toggleAttribute("open", true);
  spans.children[number]?.querySelector("summary")?.focus();
};
