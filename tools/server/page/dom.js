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

/**
 * A row of text beside its number. With `href` it is a link.
 * @param {number | string} number @param {(Node | string)[]} content @param {string} [href]
 */
export function row(number, content, href) {
  const made = element(href ? "a" : "div", "line", [element("span", "", content)]);
  made.dataset.number = String(number);
  if (href) made.setAttribute("href", href);
  return made;
}

/** @param {number} count @param {string} one @param {string} [many] */
export function counted(count, one, many = `${one}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.floor(Math.log2(Math.max(bytes, 1)) / 10);
  return power === 0
    ? counted(bytes, "byte")
    : `${(bytes / 1024 ** power).toFixed(1)} ${"KMGTP"[power - 1]}iB`;
}

/** The time and the reads of queries that ran side by side. @param {import("./api.js").Costs[]} answers */
export function costs(...answers) {
  const milliseconds = 1000 * Math.max(...answers.map((answer) => answer.seconds));
  const pages = answers
    .flatMap((answer) => Object.values(answer.reads))
    .reduce((sum, each) => sum + each);
  return `${milliseconds.toFixed(milliseconds < 10 ? 1 : 0)} ms · ${counted(pages, "page")} read`;
}

/** A view's line of status, and its one piece of work at a time. */
export class Status {
  #work = new AbortController();

  /** @param {string} id */
  constructor(id) {
    this.line = byId(id, HTMLElement);
  }

  /** @param {string} text */
  say(text, isError = false) {
    this.line.textContent = text;
    this.line.classList.toggle("error", isError);
  }

  /** Gives up all work so far. */
  reset() {
    this.#work.abort();
    this.#work = new AbortController();
  }

  /** Shows what `work` throws, unless it was given up. @param {(signal: AbortSignal) => Promise<void>} work */
  async run(work) {
    const { signal } = this.#work;
    try {
      await work(signal);
    } catch (error) {
      if (!signal.aborted) this.say(error instanceof Error ? error.message : String(error), true);
    }
  }
}
