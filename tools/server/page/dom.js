// Elements, and the wording of figures. Nothing here or elsewhere reads a string as markup.

/**
 * @template {HTMLElement} [Type=HTMLElement]
 * @param {string} id @param {new () => Type} [type]
 */
export function byId(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof (type ?? HTMLElement))) throw new Error(`the page has no ${id}`);
  return /** @type {Type} */ (found);
}

/** The elements that a selector picks and that are not hidden. @param {string} selector */
export function visible(selector) {
  const all = /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);
  return all.filter((each) => each.checkVisibility());
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Partial<HTMLElementTagNameMap[Tag]>} properties @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/**
 * A row that links to a match, beside the number of its line. With `offset` it ends in that.
 * @param {number | string} number @param {(Node | string)[]} content @param {string} href @param {number} [offset]
 */
export function row(number, content, href, offset) {
  const made = element("a", { className: "line", href }, element("span", {}, ...content));
  made.dataset.number = String(number);
  if (offset !== undefined) made.dataset.place = `byte ${figure(offset)}`;
  return made;
}

/** @param {number} number */
export function figure(number) {
  return number.toLocaleString("en");
}

/** @param {number} count @param {string} one @param {string} [many] */
export function counted(count, one, many = `${one}s`) {
  return `${figure(count)} ${count === 1 ? one : many}`;
}

/** @param {number} bytes */
export function size(bytes) {
  if (bytes < 1024) return counted(bytes, "byte");
  const power = Math.floor(Math.log2(bytes) / 10);
  return `${(bytes / 1024 ** power).toFixed(1)} ${"KMGTP"[power - 1]}iB`;
}
