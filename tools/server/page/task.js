// The requests behind one view. They are all answered from one state of the index, so that nothing
// on the page joins two states, and whatever fails can be tried again.

import { hasStatus, request } from "./api.js";
import { button, byId } from "./dom.js";

/** @typedef {(ask: import("./api.js").Ask) => Promise<void>} Work */

export class Task {
  #index = "";
  /** The state that the view shows. The first answer sets it. */
  state = "";
  #running = new AbortController();
  /** @type {Set<Work>} */
  #failed = new Set();
  #status;
  #notice;
  #again;

  /** @param {string} view @param {() => void} again Makes the view anew from the latest state. */
  constructor(view, again) {
    this.#status = byId(`${view}-status`, HTMLElement);
    this.#notice = byId(`${view}-notice`, HTMLElement);
    this.#again = again;
  }

  get hasFailed() {
    return this.#failed.size > 0;
  }

  /** Sets the line of status. A text that ends in "…" tells of work under way. @param {string} text */
  say(text) {
    this.#status.textContent = text;
  }

  /** Gives up all work so far. */
  stop() {
    this.#running.abort();
    this.#running = new AbortController();
    if (this.hasFailed) this.#notify();
    this.#failed.clear();
  }

  /** Starts afresh, in the given state of an index or else its latest. @param {string} index */
  reset(index, state = "") {
    this.stop();
    this.#notify();
    this.say("");
    this.#index = index;
    this.state = state;
  }

  /** `work` may be run again if it fails. Its `ask` throws once it is given up. @param {Work} work */
  async run(work) {
    const { signal } = this.#running;
    if (this.#failed.delete(work) && !this.hasFailed) this.#notify();
    try {
      await work(async (command, keys) => {
        const where = { index: this.#index, state: this.state || "latest" };
        const answer = await request(command, { ...keys, ...where }, signal);
        this.state = answer.state;
        return answer;
      });
    } catch (error) {
      if (!signal.aborted) this.#fail(work, error);
    }
  }

  /**
   * A button that loads further results. `load` returns the next label, or "" after the last.
   * @param {string} label @param {(ask: import("./api.js").Ask) => Promise<string>} load
   */
  more(label, load) {
    let loading = false;
    /** @type {Work} */
    const work = async (ask) => {
      if (loading || made.hidden) return;
      loading = true;
      made.textContent = await load(ask).finally(() => {
        loading = false;
      });
      made.hidden = !made.textContent;
    };
    const made = button("more", [label], () => this.run(work));
    return made;
  }

  /** Describes the index as it is now, and tells the reader if the view shows an older state. */
  async check() {
    const { state } = this;
    const info = await request("info", { index: this.#index });
    const isOutdated = state !== "" && state === this.state && state !== info.state;
    if (isOutdated) this.#offerLatest();
    return { info, isOutdated };
  }

  #offerLatest() {
    const text = "The index has changed since this answer.";
    if (this.#notice.firstChild?.textContent === text) return;
    this.#notify(false, text, button("", ["Ask again"], this.#again));
  }

  /** @param {Work} work @param {unknown} error */
  #fail(work, error) {
    this.#failed.add(work);
    if (this.#status.textContent.endsWith("…")) this.say("");
    if (hasStatus(error, 409)) return this.#offerLatest();
    const message = error instanceof Error ? error.message : String(error);
    const retry = button("", ["Try again"], () => {
      for (const failed of [...this.#failed]) this.run(failed);
    });
    const isFinal = hasStatus(error, 400, 413);
    this.#notify(true, message.replace("; see /openapi.json", ""), isFinal ? "" : retry);
  }

  /** @param {(Node | string)[]} content */
  #notify(isError = false, ...content) {
    this.#notice.replaceChildren(...content);
    this.#notice.classList.toggle("error", isError);
  }
}
