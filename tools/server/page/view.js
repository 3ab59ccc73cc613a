// What the three views share. A view shows one address from one state of the index, so that nothing
// on the page joins two states, and whatever fails can be tried again.

/** @import {Answers, Match, Named} from "./api.js" */
import * as address from "./address.js";
import { hasStatus, request } from "./api.js";
import { byId, counted, element } from "./dom.js";
import { bytesOf } from "./text.js";

/** @typedef {() => Promise<unknown>} Work It is run again if it fails and the reader retries. */

export class View {
  /** The address that the view shows. The page may have gone on to another view. */
  keys = address.parse("#");
  /** The state that the view shows. The first answer sets it. */
  state = "";
  #requests = new AbortController();
  /** @type {Set<Work>} */
  #running = new Set();
  /** @type {Set<Work>} */
  #failed = new Set();
  #costs = { seconds: 0, pages: 0 };
  #status;
  #notice;
  #begin;

  /** @param {string} name @param {() => void} begin Makes the view from `keys`. */
  constructor(name, begin) {
    this.#status = byId(`${name}-status`);
    this.#notice = byId(`${name}-notice`);
    this.#begin = begin;
  }

  /** Whether the page's address is the view's. */
  get isCurrent() {
    return address.link(address.parse()) === address.link(this.keys);
  }

  get hasFailed() {
    return this.#failed.size > 0;
  }

  /** The time and the reads of the view's queries so far. */
  get costs() {
    const [ms, pages] = [1000 * this.#costs.seconds, this.#costs.pages];
    return `${ms.toFixed(ms < 10 ? 1 : 0)} ms · ${counted(pages, "page")} read`;
  }

  /** Changes the address in a way that needs no new answer. @param {object} changes */
  note(changes) {
    if (!this.isCurrent) return;
    address.set(changes);
    this.keys = address.parse();
  }

  /** Shows the page's address anew, with any changes, from the given state or else the latest. */
  restart(changes = {}, state = "") {
    address.set(changes);
    this.stop();
    this.#notify();
    this.say("");
    this.keys = address.parse();
    this.state = state;
    this.#costs = { seconds: 0, pages: 0 };
    this.#begin();
  }

  /** Gives up all work so far: the ask() that it waits for throws. */
  stop() {
    this.#requests.abort();
    this.#requests = new AbortController();
    if (this.hasFailed) this.#notify();
    this.#running.clear();
    this.#failed.clear();
  }

  /** Runs work that is not running yet, and tells the reader if it fails. @param {Work} work */
  async run(work) {
    const { signal } = this.#requests;
    if (this.#running.has(work)) return;
    this.#running.add(work);
    if (this.#failed.delete(work) && !this.hasFailed) this.#notify();
    await work().catch((error) => signal.aborted || this.#fail(work, error));
    if (!signal.aborted) this.#running.delete(work);
  }

  /** @template {keyof Answers} Command @param {Command} command @param {object} [keys] */
  async ask(command, keys) {
    const where = { index: this.keys.index, state: this.state || "latest" };
    const answer = await request(command, { ...keys, ...where }, this.#requests.signal);
    this.state = answer.state;
    this.#costs.seconds += answer.seconds;
    for (const pages of Object.values(answer.reads)) this.#costs.pages += pages;
    return answer;
  }

  /**
   * Every page of a query's results.
   * @template {"locate" | "spans"} Command @param {Command} command @param {object} keys
   */
  async askAll(command, keys) {
    const pages = [await this.ask(command, { ...keys, limit: 10_000 })];
    for (let cursor = pages[0]?.next; cursor; cursor = pages.at(-1)?.next) {
      pages.push(await this.ask(command, { ...keys, limit: 10_000, cursor }));
    }
    return pages;
  }

  async onlyCounts() {
    return (await this.ask("info")).structures.locate === "none";
  }

  /** A button whose work appends further results, which then take its place. @param {string} label @param {Work} work */
  more(label, work) {
    const results = () => [...(made.parentElement?.querySelectorAll(".line, .chip") ?? [])];
    const load = async () => {
      const earlier = new Set(results());
      await work();
      // Focusing the next such button would bring it into view, where it may load by itself.
      const first = results().find((each) => !earlier.has(each));
      if (made === document.activeElement && first instanceof HTMLElement) first.focus();
      made.remove();
    };
    const made = element("button", { className: "more", onclick: () => this.run(load) }, label);
    return made;
  }

  /**
   * The keys of the address of a match. Its numbers hold in this state only; after it, the name remains.
   * @param {Named} named @param {Match} [match]
   */
  keysOf({ document, name, name_base64 }, match) {
    const bytes = bytesOf(undefined, name_base64);
    const hex = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
    return {
      doc: document,
      name,
      hex,
      state: this.state,
      at: match?.offset,
      length: match?.length,
    };
  }

  /** Sets the line of status. A text that ends in "…" tells of work under way. @param {string} text */
  say(text) {
    this.#status.textContent = text;
  }

  /** Describes the index as it is now, and tells the reader if the view shows an older state. */
  async check() {
    const { state } = this;
    const info = await request("info", { index: this.keys.index });
    if (state && state === this.state && state !== info.state) this.#offerLatest();
    return info;
  }

  #offerLatest() {
    const text = "The index has changed since this answer.";
    if (this.#notice.firstChild?.textContent === text) return;
    this.#notify(false, text, element("button", { onclick: () => this.restart() }, "Ask again"));
  }

  /** @param {Work} work @param {Error} error */
  #fail(work, error) {
    this.#failed.add(work);
    if (this.#status.textContent.endsWith("…")) this.say("");
    if (hasStatus(error, 409)) return this.#offerLatest();
    const onclick = () => [...this.#failed].map((failed) => this.run(failed));
    const retry = hasStatus(error, 400, 413) ? "" : element("button", { onclick }, "Try again");
    this.#notify(true, error.message.replace("; see /openapi.json", ""), retry);
  }

  /** @param {(Node | string)[]} content */
  #notify(isError = false, ...content) {
    this.#notice.replaceChildren(...content);
    this.#notice.classList.toggle("error", isError);
  }
}
