// The lines that hold a pattern, as it is typed.

/** @import {Line, Match, Named} from "./api.js" */
import { link, matching } from "./address.js";
import { hasStatus } from "./api.js";
import { byId, counted, element, row, visible } from "./dom.js";
import * as filters from "./filters.js";
import { bytesOf, heading, MARGIN, MarkedText } from "./text.js";
import { View } from "./view.js";

const ROWS_AT_ONCE = 50;
const COLUMNS = 300;
/** The bytes on either side of a further match of a long line. */
const CONTEXT = 50;
/** Each switch, and those that it turns off since they cannot go with it. */
const SWITCHES = {
  case: { loose: "" },
  word: { loose: "" },
  regex: { loose: "", edits: "" },
  loose: { case: "", word: "", regex: "", edits: "" },
};

const inputs = { q: byId("pattern", HTMLInputElement), path: byId("path", HTMLInputElement) };
const edits = byId("edits", HTMLSelectElement);
const results = byId("results");
const inView = new IntersectionObserver((entries) => {
  const last = entries.at(-1);
  if (last?.isIntersecting && last.target instanceof HTMLElement) last.target.click();
});
export const view = new View("search", search);

/** Ends once the first lines are shown, or have failed. */
let searching = Promise.resolve();

function query() {
  return { ...matching(view.keys), ...filters.selection(view.keys) };
}

/** @param {Named} named @param {Match} match */
function linkTo(named, match) {
  return link({ ...view.keys, ...view.keysOf(named, match) });
}

/**
 * A button for the `left` matches of a cut line that start after an offset.
 * @param {Line} line @param {number} after @param {number} left
 */
function restOf(line, after, left) {
  const label = `${counted(left, "more match", "more matches")} in this line`;
  const more = view.more(label, async () => {
    // The matches just before and after the new rows are needed for their marks.
    const offset = Math.max(after + 1 - CONTEXT, line.line_offset);
    const end = line.line_offset + line.line_length;
    const range = { doc: line.document, offset, length: end + 1 - offset };
    const sizes = { context: CONTEXT + MARGIN, limit: ROWS_AT_ONCE + 3 * CONTEXT };
    const { matches } = await view.ask("locate", { ...query(), ...range, ...sizes });
    const next = matches.filter((hit) => hit.offset > after).slice(0, ROWS_AT_ONCE);
    const rows = next.map((hit) => {
      const bytes = bytesOf(hit.context, hit.context_base64);
      const text = new MarkedText(bytes, hit.context_offset ?? 0, matches, [hit]);
      const stop = hit.offset + Math.min(hit.length, COLUMNS) + CONTEXT;
      const content = text.excerpt(hit.offset - CONTEXT, stop, line.line_offset, end);
      return row("", content, linkTo(line, hit), hit.offset);
    });
    const last = left > next.length && next.at(-1);
    more.after(...rows, last ? restOf(line, last.offset, left - next.length) : "");
  });
  return more;
}

/** @param {HTMLElement} list @param {Line} line */
function appendLine(list, line) {
  let card = list.querySelector(":scope > section:last-of-type");
  if (card?.getAttribute("data-document") !== String(line.document)) {
    card = list.appendChild(element("section", { className: "card" }, heading(line)));
    card.setAttribute("data-document", String(line.document));
    filters.offerFields(Object.keys(line.fields ?? {}));
  }
  const { offset, matches, line_offset: start, line_length } = line;
  const bytes = bytesOf(line.text, line.text_base64);
  const text = new MarkedText(bytes, offset, matches);
  const content = text.excerpt(offset, offset + bytes.length, start, start + line_length);
  const first = matches[0] ?? { offset, length: 0 };
  const isCut = bytes.length < line_length;
  card.append(row(line.line, content, linkTo(line, first), isCut ? first.offset : undefined));
  const left = line.line_matches - matches.length;
  if (left > 0) card.append(restOf(line, matches.at(-1)?.offset ?? 0, left));
}

/**
 * Appends a page of lines. The next follows once its button comes into view.
 * @param {HTMLElement} list @param {string} [cursor]
 */
async function appendLines(list, cursor) {
  const keys = { ...query(), limit: ROWS_AT_ONCE, "max-columns": COLUMNS, cursor };
  const { lines, next } = await view.ask("grep", keys);
  for (const line of lines) appendLine(list, line);
  inView.disconnect();
  if (!next) return;
  inView.observe(list.appendChild(view.more("More lines", () => appendLines(list, next))));
}

/** Whether two matches can share bytes, as those of "XX" do in "XXX". */
function mayOverlap() {
  const { q = "", regex, edits, loose } = view.keys;
  if (regex || edits) return !regex;
  const folded = view.keys.case ? q : q.toLowerCase();
  const text = loose ? folded.replace(/[^\p{L}\p{N}]/gu, "") : folded;
  for (let length = 1; length < text.length; ++length) {
    if (text.endsWith(text.slice(0, length))) return true;
  }
  return false;
}

/** @param {string} remark */
async function showTotal(remark) {
  view.say("Counting…");
  const { count } = await view.ask("count", query());
  const found = count ? counted(count, "match", "matches") : await filters.whyNoMatch(view);
  const overlaps = count > 1 && mayOverlap() ? ", overlaps included" : "";
  view.say(`${found}${overlaps} · ${view.costs}${remark}`);
}

async function showResults() {
  view.say("Searching…");
  const list = element("div", {});
  let remark = "";
  await appendLines(list).catch(async (error) => {
    if (!hasStatus(error, 400) || !(await view.onlyCounts())) throw error;
    remark = " · This index only counts";
  });
  results.replaceChildren(list);
  results.inert = false;
  byId("search-scroll").scrollTop = 0;
  // The total of an expression may take much longer than its first lines.
  view.run(() => showTotal(remark));
  if (view.keys.by) view.run(() => filters.appendGroups(view, query()));
}

function search() {
  const { keys } = view;
  for (const [key, input] of Object.entries({ ...inputs, edits })) {
    if (input.value !== (keys[key] ?? "")) input.value = keys[key] ?? "";
  }
  for (const key of Object.keys(SWITCHES)) byId(key).ariaPressed = String(key in keys);
  filters.show(keys);
  inView.disconnect();
  byId("keys").hidden = Boolean(keys.q);
  results.inert = true;
  if (keys.q) searching = view.run(showResults);
  else results.replaceChildren();
}

/** Opens the first result once it is there, but asks again if the answer has failed or is out of date. */
async function submit() {
  const { keys } = view;
  await searching;
  if (results.inert) return;
  const { state } = await view.check();
  if (view.keys !== keys || !view.isCurrent) return;
  if (state !== view.state) view.restart();
  else visible("#results .line")[0]?.click();
}

for (const [key, input] of Object.entries(inputs)) {
  input.oninput = () => view.restart({ [key]: input.value });
  input.onkeydown = ({ key, isComposing }) => {
    if (key !== "Enter" || isComposing) return;
    if (view.hasFailed) view.restart();
    else view.run(submit);
  };
}
for (const [key, others] of Object.entries(SWITCHES)) {
  byId(key).onclick = () => view.restart(view.keys[key] ? { [key]: "" } : { ...others, [key]: 1 });
}
edits.onchange = () =>
  view.restart({ edits: edits.value, ...(edits.value && { regex: "", loose: "" }) });
