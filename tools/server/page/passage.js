// The parts of a pasted passage that occur in the collection, and where.

import { ask } from "./api.js";
import { byId, costs, counted, element, row, Status } from "./dom.js";
import * as state from "./state.js";
import { bytesOf, characterEdge, marked, nameOf, shown } from "./text.js";

const DEFAULT_LEAST = "30";
const MAX_SPANS = 1000;
const EXCERPT_BYTES = 160;
/** A longer passage would make a link that mail and chat programs cut. */
const MAX_LINKED_LENGTH = 4000;

const text = byId("text", HTMLTextAreaElement);
const least = byId("least", HTMLInputElement);
const whole = byId("marked", HTMLElement);
const list = byId("spans", HTMLElement);
const status = new Status("passage-status");

/** The query whose spans are shown, as JSON. */
let asked = "";

/** @param {Uint8Array} bytes @param {import("./api.js").Span} span */
function card(bytes, span) {
  const length = span.end - span.start;
  const end = characterEdge(bytes, span.start + Math.min(length, EXCERPT_BYTES), 1);
  const excerpt =
    shown(bytes.subarray(characterEdge(bytes, span.start, -1), end)) + (end < span.end ? "…" : "");
  const facts = element("small", "", [
    `${counted(length, "byte")} · ${counted(span.count, "time")}`,
  ]);
  const sources = (span.sources ?? []).map((source) =>
    row(
      "",
      [`${nameOf(source)}, at byte ${source.offset.toLocaleString("en")}`],
      state.documentLink(source, { offset: source.offset, length }),
    ),
  );
  const made = element("section", "card", [element("h2", "", [facts, excerpt]), ...sources]);
  made.dataset.offset = String(span.start);
  return made;
}

function check() {
  const keys = {
    ...state.index(),
    text: text.value.toWellFormed(),
    "min-length": Math.max(Math.floor(least.valueAsNumber) || 1, 1),
    limit: MAX_SPANS,
  };
  if (JSON.stringify(keys) === asked) return;
  asked = JSON.stringify(keys);
  status.reset();
  status.say(keys.text ? "Searching…" : "");
  whole.hidden = true;
  list.replaceChildren();
  if (!keys.text) return;
  status.run(async (signal) => {
    const answer = await ask("spans", keys, signal);
    const bytes = bytesOf(keys.text);
    const matches = answer.spans.map((span) => ({
      offset: span.start,
      length: span.end - span.start,
    }));
    whole.replaceChildren(...marked(bytes, 0, matches));
    whole.hidden = false;
    list.replaceChildren(...answer.spans.map((span) => card(bytes, span)));
    const share = Math.floor((1000 * answer.covered) / answer.length) / 10;
    const spans = `${answer.next ? "only the first " : ""}${counted(answer.spans.length, "span")}${answer.next ? " are shown" : ""}`;
    status.say(`${share}% is in the collection · ${spans} · ${costs(answer)}`);
  });
}

export function show() {
  if (state.get("text")) text.value = state.get("text");
  least.value = state.get("least") || DEFAULT_LEAST;
  check();
}

export function focus() {
  text.focus();
}

for (const input of [text, least]) {
  input.addEventListener("input", () => {
    state.set({
      text: text.value.length > MAX_LINKED_LENGTH ? "" : text.value,
      least: least.value === DEFAULT_LEAST ? "" : least.value,
    });
    check();
  });
}
whole.addEventListener("click", (event) => {
  const offset = event.target instanceof HTMLElement && event.target.dataset.offset;
  const source = offset && list.querySelector(`[data-offset="${offset}"] a`);
  if (source instanceof HTMLElement) source.focus();
});
