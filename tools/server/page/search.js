// The lines that hold a pattern, as it is typed.

import * as address from "./address.js";
import { hasStatus } from "./api.js";
import { byId, costs, counted, element, row } from "./dom.js";
import * as filters from "./filters.js";
import { Task } from "./task.js";
import { bytesOf, heading, MARGIN, MarkedText } from "./text.js";

const ROWS_AT_ONCE = 50;
const COLUMNS = 300;
/** The bytes on either side of a further match of a long line. */
const CONTEXT = 50;
/** Each switch, and those that cannot go with it. @type {Record<string, string[]>} */
const SWITCHES = {
  case: ["loose"],
  word: ["loose"],
  regex: ["loose", "edits"],
  loose: ["case", "word", "regex", "edits"],
  edits: ["regex", "loose"],
};

const pattern = byId("pattern", HTMLInputElement);
const path = byId("path", HTMLInputElement);
const edits = byId("edits", HTMLSelectElement);
const results = byId("results", HTMLElement);
const inView = new IntersectionObserver((entries) => {
  const last = entries.at(-1);
  if (last?.isIntersecting && last.target instanceof HTMLElement) last.target.click();
});
export const task = new Task("search", search);

/** The address whose results are shown, and its query. */
let asked = "";
let query = { ...address.matching(), ...filters.selection() };
/** Whether Enter was pressed before the results came. */
let opensFirst = false;

/** @param {import("./api.js").Named} named @param {import("./api.js").Match} match */
function linkTo(named, match) {
  return address.link(address.ofMatch(task.state, named, match), asked);
}

/** A button for the matches that a cut line does not show. @param {import("./api.js").Line} line */
function restOf(line) {
  const end = line.line_offset + line.line_length;
  let from = (line.matches.at(-1)?.offset ?? 0) + 1;
  let left = line.line_matches - line.matches.length;
  const label = () => `${counted(left, "more match", "more matches")} in this line`;
  const more = task.more(label(), async (ask) => {
    // The matches just before and after the new rows are needed for their marks.
    const offset = Math.max(from - CONTEXT, line.line_offset);
    const { matches } = await ask("locate", {
      ...query,
      doc: line.document,
      offset,
      length: end + 1 - offset,
      context: CONTEXT + MARGIN,
      limit: ROWS_AT_ONCE + 3 * CONTEXT,
    });
    const next = matches.filter((hit) => hit.offset >= from).slice(0, ROWS_AT_ONCE);
    for (const hit of next) {
      const bytes = bytesOf(hit.context, hit.context_base64);
      const text = new MarkedText(bytes, hit.context_offset ?? 0, matches, [hit]);
      const stop = hit.offset + Math.min(hit.length, COLUMNS) + CONTEXT;
      const content = text.excerpt(hit.offset - CONTEXT, stop, line.line_offset, end);
      more.before(row("", content, linkTo(line, hit), hit.offset));
      from = hit.offset + 1;
    }
    left -= next.length;
    return left > 0 && next.length > 0 ? label() : "";
  });
  return more;
}

/** @param {HTMLElement} list @param {import("./api.js").Line} line */
function appendLine(list, line) {
  let card = list.lastElementChild;
  if (card?.getAttribute("data-document") !== String(line.document)) {
    card = list.appendChild(element("section", "card", [heading(line)]));
    card.setAttribute("data-document", String(line.document));
    filters.offerFields(Object.keys(line.fields ?? {}));
  }
  const bytes = bytesOf(line.text, line.text_base64);
  const content = new MarkedText(bytes, line.offset, line.matches).excerpt(
    line.offset,
    line.offset + bytes.length,
    line.line_offset,
    line.line_offset + line.line_length,
  );
  const first = line.matches[0] ?? { offset: line.offset, length: 0 };
  const isCut = bytes.length < line.line_length;
  card.append(row(line.line, content, linkTo(line, first), isCut ? first.offset : undefined));
  if (line.line_matches > line.matches.length) card.append(restOf(line));
}

/** Shows the first lines, and a button for the rest. @param {import("./api.js").Ask} ask */
async function showLines(ask) {
  const list = element("div", "", []);
  /** @type {string | null} */
  let cursor = null;
  /** @param {import("./api.js").Ask} ask */
  const load = async (ask) => {
    const keys = { ...query, limit: ROWS_AT_ONCE, "max-columns": COLUMNS, cursor };
    const page = await ask("grep", keys);
    for (const line of page.lines) appendLine(list, line);
    cursor = page.next;
    return page;
  };
  const first = await load(ask);
  const more = task.more("More lines", async (ask) => ((await load(ask)).next ? "More lines" : ""));
  results.replaceChildren(list, first.next ? more : "");
  results.inert = false;
  inView.observe(more);
  byId("search-scroll", HTMLElement).scrollTop = 0;
  return first;
}

/** Whether two matches can share bytes, as those of "XX" do in "XXX". */
function mayOverlap() {
  if (query.regex || query.edits) return !query.regex;
  const folded = query["ignore-case"] ? query.pattern.toLowerCase() : query.pattern;
  const text = query.loose ? folded.replace(/[^\p{L}\p{N}]/gu, "") : folded;
  for (let length = 1; length < text.length; ++length) {
    if (text.endsWith(text.slice(0, length))) return true;
  }
  return false;
}

/** @param {import("./api.js").Ask} ask @param {import("./api.js").Answer} [lines] */
async function showTotal(ask, lines) {
  task.say("Counting…");
  const total = await ask("count", query);
  const { where, in: folder } = query;
  let found = total.count ? counted(total.count, "match", "matches") : "No match";
  if (total.count > 1 && mayOverlap()) found += ", overlaps included";
  if (!total.count && (where.length > 0 || folder)) {
    const { documents } = await ask("list", { where, in: folder, limit: 1 });
    found = documents.length > 0 ? "No match in the selected documents" : filters.whyEmpty();
  }
  const cost = lines ? costs(lines, total) : `${costs(total)} · This index only counts`;
  task.say(`${found} · ${cost}`);
}

function search() {
  asked = location.hash;
  query = { ...address.matching(), ...filters.selection() };
  opensFirst = false;
  task.reset(address.get("index"));
  inView.disconnect();
  filters.show();
  byId("keys", HTMLElement).hidden = query.pattern !== "";
  results.inert = true;
  if (!query.pattern) return results.replaceChildren();
  task.run(async (ask) => {
    task.say("Searching…");
    const lines = await showLines(ask).catch(async (error) => {
      if (!hasStatus(error, 400) || (await ask("info")).structures.locate !== "none") throw error;
      results.replaceChildren();
      results.inert = false;
      return undefined;
    });
    // The total of an expression may take much longer than its first lines.
    task.run((ask) => showTotal(ask, lines));
    if (address.keys(asked).has("by")) task.run(filters.countBy(task, query, asked));
    if (opensFirst) openFirst();
  });
}

function openFirst() {
  const first = results.querySelector("a.line");
  if (first instanceof HTMLElement && location.hash === asked) first.click();
}

/** Opens the first result, unless the answer has failed or is out of date. */
function submit() {
  if (task.hasFailed) return search();
  opensFirst = results.inert;
  if (opensFirst) return;
  const pressedAt = location.hash;
  task.run(async () => {
    const { isOutdated } = await task.check();
    if (location.hash === pressedAt) (isOutdated ? search : openFirst)();
  });
}

/** @param {string} name One of the switches. */
export function toggle(name, value = address.get(name) ? "" : "1") {
  const others = value ? (SWITCHES[name] ?? []) : [];
  address.set({ ...Object.fromEntries(others.map((other) => [other, ""])), [name]: value });
  show();
}

export function show() {
  if (pattern.value !== address.get("q")) pattern.value = address.get("q");
  if (path.value !== address.get("path")) path.value = address.get("path");
  edits.value = address.get("edits");
  for (const each of document.querySelectorAll("#search .switch")) {
    each.ariaPressed = String(Boolean(address.get(each.id)));
  }
  if (location.hash !== asked) search();
}

for (const [key, input] of Object.entries({ q: pattern, path })) {
  input.addEventListener("input", () => {
    address.set({ [key]: input.value });
    search();
  });
  input.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && !event.isComposing) submit();
  });
}
for (const each of document.querySelectorAll("#search .switch")) {
  each.addEventListener("click", () => toggle(each.id));
}
edits.addEventListener("change", () => toggle("edits", edits.value));
