// The lines that hold a pattern, as it is typed.

import { ask, Refusal } from "./api.js";
import { byId, costs, counted, element, row, Status } from "./dom.js";
import * as state from "./state.js";
import { bytesOf, marked, nameOf, withoutReturn } from "./text.js";

const LINES_AT_ONCE = 50;
const COLUMNS = 300;
const SWITCHES = ["case", "word", "regex"];

const pattern = byId("pattern", HTMLInputElement);
const path = byId("path", HTMLInputElement);
const results = byId("results", HTMLElement);
const more = byId("more", HTMLButtonElement);
const status = new Status("search-status");

/** The query whose results are shown, as JSON. */
let asked = "";
/** @type {string | null} */
let cursor = null;
/** @type {HTMLElement | undefined} */
let lastFocused;

function query() {
  return {
    ...state.index(),
    pattern: state.get("q"),
    "ignore-case": !state.get("case"),
    "word-regexp": Boolean(state.get("word")),
    regex: Boolean(state.get("regex")),
    // A bare word is any part of a path.
    glob: state
      .get("path")
      .split(/\s+/)
      .filter(Boolean)
      .flatMap((glob) => {
        const [, not, word] = glob.match(/^(!?)([^*?[{\\!]+)$/) ?? [];
        return word ? [`${not}*${word}*`, `${not}**/*${word}*/**`] : glob;
      }),
  };
}

/** @param {import("./api.js").Answers["grep"]} answer */
function append(answer) {
  for (const line of answer.lines) {
    let card = results.lastElementChild;
    if (card?.getAttribute("data-document") !== String(line.document)) {
      card = results.appendChild(element("section", "card", [element("h2", "", [nameOf(line)])]));
      card.setAttribute("data-document", String(line.document));
    }
    const bytes = bytesOf(line.text, line.text_base64);
    const content = marked(withoutReturn(bytes), line.offset, line.matches);
    if (line.offset > line.line_offset) content.unshift(element("span", "cut", ["…"]));
    if (line.offset + bytes.length < line.line_offset + line.line_length)
      content.push(element("span", "cut", ["…"]));
    card.append(
      row(
        line.line,
        content,
        state.documentLink(line, line.matches[0] ?? { offset: line.offset, length: 0 }),
      ),
    );
  }
  cursor = answer.next;
  more.hidden = !cursor;
}

/** @param {AbortSignal} signal @param {string | null} from */
function lines(signal, from) {
  return ask(
    "grep",
    { ...JSON.parse(asked), limit: LINES_AT_ONCE, "max-columns": COLUMNS, cursor: from },
    signal,
  );
}

function search() {
  const keys = query();
  if (JSON.stringify(keys) === asked) return;
  asked = JSON.stringify(keys);
  status.reset();
  status.say(keys.pattern ? "Searching…" : "");
  cursor = null;
  more.hidden = true;
  byId("keys", HTMLElement).hidden = keys.pattern !== "";
  if (!keys.pattern) return results.replaceChildren();
  results.classList.add("stale");
  status.run(async (signal) => {
    const first = await lines(signal, null).finally(() => {
      if (signal.aborted) return;
      results.replaceChildren();
      results.classList.remove("stale");
    });
    byId("search-scroll", HTMLElement).scrollTop = 0;
    append(first);
    // The total of an expression may take much longer than its first lines.
    status.say(`Counting… · ${costs(first)}`);
    const total = await ask("count", keys, signal);
    status.say(
      `${total.count ? counted(total.count, "match", "matches") : "No match"} · ${costs(first, total)}`,
    );
  });
}

function loadMore() {
  const from = cursor;
  cursor = null;
  if (!from) return;
  status.run((signal) =>
    lines(signal, from).then(append, (error) => {
      if (!(error instanceof Refusal && error.status === 409)) throw error;
      // The index has changed since the first lines came.
      asked = "";
      search();
    }),
  );
}

/** @param {string} name One of the switches. */
export function toggle(name) {
  state.set({ [name]: state.get(name) ? "" : 1 });
  show();
}

export function show() {
  if (pattern.value !== state.get("q")) pattern.value = state.get("q");
  if (path.value !== state.get("path")) path.value = state.get("path");
  for (const name of SWITCHES)
    byId(name, HTMLElement).ariaPressed = String(Boolean(state.get(name)));
  search();
}

/** Returns to the result that was opened, unless the `box` is wanted. */
export function focus(box = false) {
  if (!box && lastFocused?.isConnected) return lastFocused.focus();
  pattern.focus();
  if (box) pattern.select();
}

pattern.addEventListener("input", () => {
  state.set({ q: pattern.value });
  search();
});
pattern.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.isComposing) return;
  if (!status.line.classList.contains("error")) return results.querySelector("a")?.click();
  asked = "";
  search();
});
path.addEventListener("input", () => {
  state.set({ path: path.value });
  search();
});
for (const name of SWITCHES) byId(name, HTMLElement).addEventListener("click", () => toggle(name));
results.addEventListener("focusin", (event) => {
  if (event.target instanceof HTMLElement) lastFocused = event.target;
});
more.addEventListener("click", loadMore);
new IntersectionObserver((entries) => entries.at(-1)?.isIntersecting && loadMore()).observe(more);
