// Elements, and the wording of figures. Nothing here or elsewhere reads a string as markup.

/**
 * @template {HTMLElement} Type
 * @param {string} id
 * @param {new () => Type} type
 */
export function byId(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no ${id}`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function element(tag, className, children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  for (const child of children) made.append(child);
  return made;
}

/** @param {string} className @param {(Node | string)[]} children @param {() => void} press */
export function button(className, children, press) {
  const made = element("button", className, children);
  made.addEventListener("click", () => press());
  return made;
}

/**
 * A row that links to a match, beside the number of its line. With `offset` it ends in that.
 * @param {number | string} number @param {(Node | string)[]} content @param {string} href @param {number} [offset]
 */
export function row(number, content, href, offset) {
  const made = element("a", "line", [element("span", "", content)]);
  made.dataset.number = String(number);
  made.href = href;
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
  const power = Math.floor(Math.log2(Math.max(bytes, 1)) / 10);
  return power === 0
    ? counted(bytes, "byte")
    : `${(bytes / 1024 ** power).toFixed(1)} ${"KMGTP"[power - 1]}iB`;
}

/** The time and the reads of a view's queries. @param {import("./api.js").Answer[]} answers */
export function costs(...answers) {
  const milliseconds = 1000 * answers.reduce((sum, answer) => sum + answer.seconds, 0);
  const pages = answers
    .flatMap((answer) => Object.values(answer.reads))
    .reduce((sum, each) => sum + each);
  return `${milliseconds.toFixed(milliseconds < 10 ? 1 : 0)} ms · ${counted(pages, "page")} read`;
}
