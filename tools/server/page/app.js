// Chooses the view that the address asks for, and takes the keys that work everywhere.

import { ask } from "./api.js";
import { byId, counted, Status, size } from "./dom.js";
import * as passage from "./passage.js";
import * as search from "./search.js";
import * as state from "./state.js";
import * as viewer from "./viewer.js";

const views = { search, passage, document: viewer };
const chooser = byId("index", HTMLSelectElement);
const about = new Status("about");

function currentView() {
  if (state.get("doc")) return "document";
  return state.get("view") === "passage" ? "passage" : "search";
}

/** @param {"search" | "passage"} view */
function go(view) {
  location.hash = state.link({ ...state.NO_DOCUMENT, view: view === "search" ? "" : view });
}

function show() {
  if (chooser.length > 1 && !state.get("index")) state.set({ index: chooser.value });
  if (state.get("index")) chooser.value = state.get("index");
  const current = currentView();
  for (const name of Object.keys(views)) byId(name, HTMLElement).hidden = name !== current;
  for (const name of ["search", "passage"])
    byId(`to-${name}`, HTMLElement).ariaCurrent = String(name === current);
  document.title = `${chooser.value} · psidex`;
  views[current].show();
  views[current].focus();
  about.reset();
  about.run(async (signal) => {
    const info = await ask("info", state.index(), signal);
    about.say(
      `${chooser.hidden ? `${chooser.value} · ` : ""}${counted(info.documents, "document")} · ${size(info.text_bytes)}`,
    );
  });
}

/** Moves the focus among a view's results, and above the first back to its input. @param {1 | -1} step */
function move(step) {
  const links = [...byId(currentView(), HTMLElement).querySelectorAll("a.line")];
  const next = links.indexOf(document.activeElement ?? document.body) + step;
  const link = links[next];
  if (link instanceof HTMLElement) link.focus();
  else if (next < 0) (currentView() === "search" ? search : passage).focus(true);
}

/** Returns whether the key was taken. @param {KeyboardEvent} event */
function press(event) {
  const view = currentView();
  const typing =
    event.target instanceof HTMLElement &&
    event.target.matches("input:not([type=range]), textarea, select");
  if (event.altKey) {
    const name = { KeyC: "case", KeyW: "word", KeyR: "regex" }[event.code];
    if (name && view === "search") search.toggle(name);
    else if (event.code === "KeyP") go(view === "passage" ? "search" : "passage");
    else return false;
  } else if (event.key === "Escape" && view === "document") {
    location.hash = state.link(state.NO_DOCUMENT);
  } else if ((event.key === "/" || event.key === "Escape") && !typing) {
    if (view === "document") go("search");
    else views[view].focus(true);
  } else if (["ArrowDown", "ArrowUp"].includes(event.key) && view !== "document") {
    if (typing && (view === "passage" || event.target === chooser)) return false;
    move(event.key === "ArrowDown" ? 1 : -1);
  } else {
    return false;
  }
  return true;
}

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.isComposing || byId("login", HTMLDialogElement).open)
    return;
  if (press(event)) event.preventDefault();
});
for (const view of /** @type {const} */ (["search", "passage"])) {
  byId(`to-${view}`, HTMLElement).addEventListener("click", (event) => {
    event.preventDefault();
    go(view);
  });
}
chooser.addEventListener("change", () => {
  location.hash = state.link({ ...state.NO_DOCUMENT, index: chooser.value });
});

const root = document.documentElement;
root.dataset.theme = localStorage.getItem("theme") ?? "";
byId("theme", HTMLElement).addEventListener("click", () => {
  const dark = root.dataset.theme
    ? root.dataset.theme === "dark"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = dark ? "light" : "dark";
  localStorage.setItem("theme", root.dataset.theme);
});

about.run(async () => {
  const { indexes } = await ask("indexes");
  chooser.append(...indexes.map((name) => new Option(name, name)));
  chooser.hidden = indexes.length < 2;
  addEventListener("hashchange", show);
  show();
});
