// Chooses the view that the address asks for, watches the index, and takes the keys.

import * as address from "./address.js";
import { hasStatus, request } from "./api.js";
import { byId, counted, element, size, visible } from "./dom.js";
import { offerFields } from "./filters.js";
import { view as passage } from "./passage.js";
import { view as search } from "./search.js";
import { view as viewer } from "./viewer.js";

const WATCH_MS = 5000;
const TYPED_IN = "input:not([type=range]), textarea, select";

const views = { search, passage, document: viewer };
const chooser = byId("index", HTMLSelectElement);
const about = byId("about");
const notice = byId("notice");

/** @type {string[]} */
let served = [];
/** Where each view last had the focus, so that a return finds the result that was opened. */
const focused = new Map();

/** Without `anew`, the focus returns to where it was. */
function focus(anew = false) {
  const name = address.viewOf();
  const input = byId({ search: "pattern", passage: "text", document: "window" }[name]);
  const last = anew ? undefined : focused.get(name);
  (last?.isConnected ? last : input).focus({ preventScroll: !anew });
  if (anew && input instanceof HTMLInputElement) input.select();
}

/** @param {string} index */
function chooseIndex(index) {
  location.hash = address.inIndex(address.parse(), index);
}

function show() {
  if (served.length === 0) return;
  const index = address.parse().index || chooser.value || (served[0] ?? "");
  address.set({ index });
  const name = address.viewOf();
  const isServed = served.includes(index);
  const isNew = byId(name).hidden;
  if (name !== "document") viewer.stop();
  chooser.value = index;
  document.title = `${index} · psidex`;
  for (const each of Object.keys(views)) byId(each).hidden = !isServed || each !== name;
  for (const tab of ["search", "passage"]) byId(`to-${tab}`).ariaCurrent = String(tab === name);
  notice.replaceChildren();
  if (!isServed) {
    about.textContent = "";
    const others = served.map((it) => element("button", { onclick: () => chooseIndex(it) }, it));
    return notice.append(`This server has no index named ${index}. It has:`, ...others);
  }
  if (name === "document") viewer.restart({}, address.parse().state);
  else if (!views[name].isCurrent) views[name].restart();
  if (isNew) focus();
  watch();
}

async function listIndexes() {
  try {
    const { indexes } = await request("indexes");
    if (indexes.join("/") === served.join("/")) return;
    served = indexes;
    chooser.replaceChildren(...indexes.map((name) => new Option(name, name)));
    chooser.hidden = served.length < 2;
    show();
  } catch (error) {
    if (served.length > 0 || !(error instanceof Error)) return;
    notice.replaceChildren(error.message, element("button", { onclick: listIndexes }, "Try again"));
  }
}

/** Describes the index, and has the view say if it is out of date. */
async function watch() {
  const view = views[address.viewOf()];
  const { index = "" } = address.parse();
  if (!served.includes(index)) return listIndexes();
  try {
    const info = await view.check();
    if (index !== address.parse().index) return;
    const amount = info.tokens ? counted(info.tokens, "token") : size(info.text_bytes);
    const facts = `${counted(info.documents, "document")} · ${amount}`;
    about.textContent = chooser.hidden ? `${index} · ${facts}` : facts;
    const kept = (info.input_options ?? []).filter(({ name }) => name === "keep-field");
    if (view === search) offerFields(kept.map(({ value }) => value ?? ""));
  } catch (error) {
    about.textContent = error instanceof Error ? error.message : "";
    if (hasStatus(error, 404)) await listIndexes();
  }
}

/** Moves the focus among a view's results, and above the first back to its input. @param {1 | -1} step */
function move(step) {
  const stops = visible(".line, .card .more, summary");
  const next = stops.indexOf(/** @type {HTMLElement} */ (document.activeElement)) + step;
  if (next < 0) focus(true);
  else stops[next]?.focus();
}

/** Returns whether the key was taken. @param {KeyboardEvent} event */
function press({ key, code, altKey, target }) {
  const input = target instanceof Element && target.matches(TYPED_IN) && target;
  const isViewer = address.viewOf() === "document";
  const shortcut = altKey ? code.replace("Key", "Alt+") : key;
  // Both tabs have one shortcut, so the current tab is left out.
  const control = visible("[aria-keyshortcuts]:not([aria-current=true])").findLast(
    (each) => each.ariaKeyShortcuts === shortcut,
  );
  if (control && !(input && shortcut.length === 1)) {
    control.click();
  } else if ((shortcut === "/" || shortcut === "Escape") && !input) {
    if (isViewer) {
      history.pushState(null, "", byId("to-search", HTMLAnchorElement).hash);
      show();
    }
    focus(true);
  } else if ((shortcut === "ArrowDown" || shortcut === "ArrowUp") && !isViewer) {
    if (input && !input.matches("#pattern, #path")) return false;
    move(key === "ArrowDown" ? 1 : -1);
  } else {
    return false;
  }
  return true;
}

document.addEventListener("keydown", (event) => {
  const isOthers = event.ctrlKey || event.metaKey || event.isComposing;
  if (!isOthers && !byId("login", HTMLDialogElement).open && press(event)) event.preventDefault();
});
for (const tab of ["search", "passage"]) {
  byId(tab).addEventListener("focusin", ({ target }) => focused.set(tab, target));
}
chooser.onchange = () => chooseIndex(chooser.value);

const root = document.documentElement;
root.dataset.theme = localStorage.getItem("theme") ?? "";
byId("theme").onclick = () => {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  root.dataset.theme = (root.dataset.theme || system) === "dark" ? "light" : "dark";
  localStorage.setItem("theme", root.dataset.theme);
};

addEventListener("hashchange", show);
addEventListener("focus", watch);
await listIndexes();
// One look follows the end of the last, so that they do not pile up at a server that is slow.
for (;;) {
  await new Promise((resolve) => setTimeout(resolve, WATCH_MS));
  if (!document.hidden) await watch();
}
