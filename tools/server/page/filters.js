// What narrows a search: its paths, and the counts by a field or by folder that filter on a click.

/** @import {Keys} from "./address.js" */
/** @import {Group} from "./api.js" */
/** @import {View} from "./view.js" */
import { link, parse } from "./address.js";
import { byId, element, figure } from "./dom.js";
import { bytesOf, shown } from "./text.js";

const FOLDER = "@folder";
const FIRST_GROUPS = 12;
const FURTHER_GROUPS = 100;

const chooser = byId("by", HTMLSelectElement);
const fixedChoices = chooser.length;
const groups = byId("groups");

function termsOf(path = "") {
  return path.match(/\S*[^\s!]\S*/g) ?? [];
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

/** The keys of a query that select documents. @param {Keys} keys */
export function selection(keys) {
  return { where: [...termsOf(keys.path).map(conditionOf), ...keys.where], in: keys.in };
}

/** Why a search has no match, if that may be for its filters. @param {View} view */
export async function whyNoMatch(view) {
  const terms = termsOf(view.keys.path);
  const hasOthers = view.keys.in || view.keys.where.length > 0;
  if (terms.length === 0 && !hasOthers) return "No match";
  const { documents } = await view.ask("list", { ...selection(view.keys), limit: 1 });
  if (documents.length > 0) return "No match in the selected documents";
  if (hasOthers) return "No document meets all these filters";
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

/** Without `keys` it is no link. @param {string} label @param {Node | string} end @param {object} [keys] */
function chip(label, end, keys) {
  const href = keys && { href: link(keys) };
  return element("a", { className: "chip", ...href }, element("span", {}, label), end);
}

/** Shows the address's filters, each as a link that drops it. @param {Keys} keys */
export function show(keys) {
  if (chooser.dataset.index !== keys.index) chooser.length = fixedChoices;
  chooser.dataset.index = keys.index;
  offerFields([keys.by ?? ""]);
  chooser.value = keys.by ?? "";
  const conditions = keys.where.map((own) =>
    chip(shown(bytesOf(own)), "✕", { ...keys, where: keys.where.filter((each) => each !== own) }),
  );
  const folder = keys.in ? chip(shown(bytesOf(keys.in)), "✕", { ...keys, in: "" }) : "";
  byId("chosen").replaceChildren(folder, ...conditions);
  groups.replaceChildren();
}

/** @param {Group} group @param {Keys} keys */
function groupChip({ value, value_base64, count }, keys) {
  const title = shown(bytesOf(value, value_base64));
  const label = keys.by === FOLDER ? (title.match(/[^/]+\/*$/)?.[0] ?? title) : title || "(none)";
  // Quotes make the condition compare bytes, as the counting does.
  const where = [...new Set([...keys.where, `${keys.by}="${value}"`])];
  const narrowed = keys.by === FOLDER ? { ...keys, in: value } : { ...keys, where };
  const made = chip(label, element("b", {}, figure(count)), value_base64 ? undefined : narrowed);
  return Object.assign(made, { title });
}

/**
 * Appends a page of the counts by the address's `by`.
 * @param {View} view @param {object} query @param {string | null} [cursor]
 */
export async function appendGroups(view, query, cursor) {
  const { by } = view.keys;
  const waiting = groups.appendChild(element("span", {}, "Counting…"));
  const page = await view.ask("count", { ...query, by, cursor }).finally(() => waiting.remove());
  const parent = by === FOLDER && !cursor && page.groups[0]?.value?.replace(/[^/]*\/*$/, "");
  if (parent) groups.append(element("span", { className: "parent" }, shown(bytesOf(parent))));
  const chips = page.groups.map((group) => groupChip(group, view.keys));
  const further = page.next ? view.more("More", () => appendGroups(view, query, page.next)) : "";
  const append = (/** @type {number} */ count) => {
    groups.append(...chips.splice(0, count));
    groups.append(chips[0] ? view.more("More", async () => append(FURTHER_GROUPS)) : further);
  };
  append(cursor ? FURTHER_GROUPS : FIRST_GROUPS);
}

// The address changes before the view does, so the view's keys may be out of date.
chooser.onchange = () => location.assign(link({ ...parse(), by: chooser.value }));
