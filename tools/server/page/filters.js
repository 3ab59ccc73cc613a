// What narrows a search: its paths, and the counts by a field or by folder that filter on a click.

import * as address from "./address.js";
import { byId, element, figure } from "./dom.js";
import { bytesOf, shown } from "./text.js";

const FOLDER = "@folder";
const FIRST_GROUPS = 12;
const FURTHER_GROUPS = 100;

const chooser = byId("by", HTMLSelectElement);
const fixedChoices = chooser.length;
const chosen = byId("chosen", HTMLElement);
const groups = byId("groups", HTMLElement);

/** The index whose fields the chooser offers. */
let offeredIndex = "";

function pathTerms() {
  return address.get("path").match(/\S*[^\s!]\S*/g) ?? [];
}

/**
 * A term of the path filter as a condition, since conditions narrow each other and globs add up. A
 * bare word is any part of a name. A path or a glob starts at a folder's or a file's name.
 * @param {string} term
 */
function conditionOf(term) {
  const [, not, root, rest = ""] = term.match(/^(!?)(\.?\/)?(.*)$/) ?? [];
  const isGlob = /[*?[{]/.test(rest);
  const start = rest.startsWith("*") ? "" : root || isGlob || rest.includes("/") ? "{,*/}" : "*";
  const end = (root || isGlob) && /[^/]$/.test(rest) ? "{,/*}" : "*";
  return `@name${not}~"${start}${rest.replaceAll("**/", "{,*/}")}${end}"`;
}

/** The keys of a query that select documents. */
export function selection() {
  const where = [...pathTerms().map(conditionOf), ...address.keys().getAll("where")];
  return { where, in: address.get("in") || null };
}

export function whyEmpty() {
  const terms = pathTerms();
  if (terms.length === 0 || chosen.firstChild) return "No document meets all these filters";
  const hint = terms.length > 1 ? ". Terms narrow each other; alternatives go as in *.{c,h}" : "";
  return `No document's path matches ${terms.join(" and ")}${hint}`;
}

/** Adds to the fields that one can count by. @param {string[]} fields */
export function offerFields(fields) {
  for (const field of fields) {
    if (![...chooser.options].some(({ value }) => value === field)) {
      chooser.add(new Option(`By ${field}`, field));
    }
  }
}

/** @param {(Node | string)[]} content @param {string} [href] */
function chip(content, href) {
  return Object.assign(element("a", "chip", content), href && { href });
}

/** Shows the address's filters, each as a link that drops it. */
export function show() {
  if (offeredIndex !== address.get("index")) chooser.length = fixedChoices;
  offeredIndex = address.get("index");
  offerFields([address.get("by")]);
  chooser.value = address.get("by");
  const conditions = address.keys().getAll("where");
  /** @param {string} label @param {address.Changes} without */
  const filter = (label, without) =>
    chip([element("span", "", [shown(bytesOf(label))]), "✕"], address.link(without));
  chosen.replaceChildren(
    ...(address.get("in") ? [filter(address.get("in"), { in: "" })] : []),
    ...conditions.map((own) => filter(own, { where: conditions.filter((each) => each !== own) })),
  );
  groups.replaceChildren();
}

/** @param {import("./api.js").Group} group @param {string} by @param {string} asked */
function groupChip({ value, value_base64, count }, by, asked) {
  const text = shown(bytesOf(value, value_base64));
  const label = by === FOLDER ? (text.match(/[^/]+\/*$/)?.[0] ?? text) : text || "(none)";
  // Quotes make the condition compare bytes, as the counting does.
  const where = [...new Set([...address.keys(asked).getAll("where"), `${by}="${value}"`])];
  const href =
    value !== undefined && address.link(by === FOLDER ? { in: value } : { where }, asked);
  const made = chip([element("span", "", [label]), element("b", "", [figure(count)])], href || "");
  made.title = text;
  return made;
}

/**
 * The work of showing the counts that the address `asked` wants.
 * @param {import("./task.js").Task} task @param {object} query @param {string} asked
 * @returns {import("./task.js").Work}
 */
export function countBy(task, query, asked) {
  const by = address.keys(asked).get("by") ?? "";
  return async (ask) => {
    groups.replaceChildren("Counting…");
    let page = await ask("count", { ...query, by }).finally(() => {
      if (groups.textContent === "Counting…") groups.replaceChildren();
    });
    /** @param {number} count */
    const take = (count) => page.groups.splice(0, count).map((each) => groupChip(each, by, asked));
    const label = () => (page.groups.length > 0 || page.next ? "More" : "");
    const more = task.more("More", async (ask) => {
      if (page.groups.length === 0) page = await ask("count", { ...query, by, cursor: page.next });
      more.before(...take(FURTHER_GROUPS));
      return label();
    });
    const parent = by === FOLDER ? page.groups[0]?.value?.replace(/[^/]*\/*$/, "") : "";
    if (parent) groups.append(element("span", "parent", [shown(bytesOf(parent))]));
    groups.append(...take(FIRST_GROUPS), label() && more);
  };
}

chooser.addEventListener("change", () => {
  location.hash = address.link({ by: chooser.value });
});
