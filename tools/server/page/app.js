// Chooses the view that the address asks for, watches the index, and takes the keys.

import * as address from "./address.js";
import { hasStatus, request } from "./api.js";
import { button, byId, counted, size } from "./dom.js";
import { offerFields } from "./filters.js";
import * as passage from "./passage.js";
import * as search from "./search.js";
import * as viewer from "./viewer.js";

const WATCH_MS = 5000;
const TABS = /** @type {const} */ (["search", "passage"]);

const views = { search, passage, document: viewer };
const chooser = byId("index", HTMLSelectElement);
const about = byId("about", HTMLElement);
const notice = byId("notice", HTMLElement);

/** @type {string[]} */
let served = [];
/** Where each view last had the focus, so that a return finds the result that was opened. */
const focused = new Map();

/** Without `anew`, the focus returns to where it was. */
function focus(anew = false) {
  const view = address.view();
  const input = byId({ search: "pattern", passage: "text", document: "window" }[view], HTMLElement);
  const last = anew || view === "document" ? undefined : focused.get(view);
  (last?.isConnected ? last : input).focus({ preventScroll: !anew });
  if (anew && input instanceof HTMLInputElement) input.select();
}

/** @param {string} index */
function chooseIndex(index) {
  location.hash = address.inIndex(index);
}

function linkTabs() {
  for (const tab of TABS) byId(`to-${tab}`, HTMLAnchorElement).href = address.ofView(tab);
}

function show() {
  if (served.length === 0) return;
  if (!address.get("index")) address.set({ index: chooser.value || (served[0] ?? "") });
  address.remember();
  const [index, view] = [address.get("index"), address.view()];
  const isServed = served.includes(index);
  const isNew = byId(view, HTMLElement).hidden;
  if (view !== "document") viewer.task.stop();
  chooser.value = index;
  chooser.hidden = served.length < 2;
  document.title = `${index} · psidex`;
  for (const name of Object.keys(views))
    byId(name, HTMLElement).hidden = !isServed || name !== view;
  for (const tab of TABS) byId(`to-${tab}`, HTMLElement).ariaCurrent = String(tab === view);
  linkTabs();
  notice.replaceChildren();
  if (!isServed) {
    about.textContent = "";
    const others = served.map((name) => button("", [name], () => chooseIndex(name)));
    return notice.append(`This server has no index named ${index}. It has:`, ...others);
  }
  byId("back", HTMLAnchorElement).href = address.ofView(address.get("view") ? "passage" : "search");
  views[view].show();
  if (isNew) focus();
  watch();
}

async function listIndexes() {
  try {
    const { indexes } = await request("indexes");
    if (indexes.join("/") === served.join("/")) return;
    served = indexes;
    chooser.replaceChildren(...indexes.map((name) => new Option(name, name)));
    show();
  } catch (error) {
    if (served.length > 0 || !(error instanceof Error)) return;
    notice.replaceChildren(error.message, button("", ["Try again"], listIndexes));
  }
}

/** Describes the index, and has the view say if it is out of date. */
async function watch() {
  const index = address.get("index");
  if (!served.includes(index)) return listIndexes();
  try {
    const { info } = await views[address.view()].task.check();
    if (index !== address.get("index")) return;
    const amount = info.tokens ? counted(info.tokens, "token") : size(info.text_bytes);
    const facts = `${counted(info.documents, "document")} · ${amount}`;
    about.textContent = chooser.hidden ? `${index} · ${facts}` : facts;
    const kept = (info.input_options ?? []).filter(({ name }) => name === "keep-field");
    if (address.view() === "search") offerFields(kept.map(({ value }) => value ?? ""));
  } catch (error) {
    about.textContent = error instanceof Error ? error.message : "";
    if (hasStatus(error, 404)) await listIndexes();
  }
}

/** Moves the focus among a view's results, and above the first back to its input. @param {1 | -1} step */
function move(step) {
  const stops = [
    ...byId(address.view(), HTMLElement).querySelectorAll(".line, .card .more, summary"),
  ].filter((each) => each.checkVisibility());
  const next = stops.indexOf(document.activeElement ?? document.body) + step;
  const stop = stops[next];
  if (stop instanceof HTMLElement) stop.focus();
  else if (next < 0) focus(true);
}

/** Returns whether the key was taken. @param {KeyboardEvent} event */
function press({ key, code, altKey, target }) {
  const view = address.view();
  const isTyping =
    target instanceof HTMLElement && target.matches("input:not([type=range]), textarea, select");
  if (altKey) {
    const name = { KeyC: "case", KeyW: "word", KeyR: "regex", KeyL: "loose" }[code];
    if (name && view === "search") search.toggle(name);
    else if (code === "KeyP")
      location.hash = address.ofView(view === "passage" ? "search" : "passage");
    else return false;
  } else if (view === "document") {
    if (key === "Escape") byId("back", HTMLElement).click();
    else if (isTyping) return false;
    else if (key === "n" || key === "p") viewer.step(key === "n" ? 1 : -1);
    else if (key !== "/") return false;
    else {
      history.pushState(null, "", address.ofView("search"));
      show();
      focus(true);
    }
  } else if ((key === "/" || key === "Escape") && !isTyping) {
    focus(true);
  } else if (key === "ArrowDown" || key === "ArrowUp") {
    if (isTyping && !target.matches("#pattern, #path")) return false;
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
for (const tab of TABS) {
  const view = byId(tab, HTMLElement);
  view.addEventListener("focusin", ({ target }) => focused.set(tab, target));
}
// A view changes its address without an event, so the tabs are linked anew before their use.
for (const type of ["pointerdown", "focusin"]) {
  document.querySelector("nav")?.addEventListener(type, linkTabs);
}
chooser.addEventListener("change", () => chooseIndex(chooser.value));

const root = document.documentElement;
root.dataset.theme = localStorage.getItem("theme") ?? "";
byId("theme", HTMLElement).addEventListener("click", () => {
  const dark = root.dataset.theme
    ? root.dataset.theme === "dark"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = dark ? "light" : "dark";
  localStorage.setItem("theme", root.dataset.theme);
});

addEventListener("hashchange", show);
addEventListener("focus", watch);
await listIndexes();
// One look follows the end of the last, so that they do not pile up at a server that is slow.
for (;;) {
  await new Promise((resolve) => setTimeout(resolve, WATCH_MS));
  if (!document.hidden) await watch();
}
