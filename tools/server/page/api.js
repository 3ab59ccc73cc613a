// The server's queries, and its token.

import { byId } from "./dom.js";

/**
 * @typedef {{seconds: number, reads: Record<string, number>}} Costs
 * @typedef {{name?: string, name_base64?: string, document: number}} Named
 * @typedef {{text?: string, text_base64?: string, offset: number}} Text
 * @typedef {{offset: number, length: number}} Match
 * @typedef {Named & Text & {line: number, line_offset: number, line_length: number, matches: Match[]}} Line
 * @typedef {{start: number, end: number, count: number, sources?: (Named & {offset: number})[]}} Span
 * @typedef {object} Answers
 * @property {Costs & {count: number}} count
 * @property {Costs & {lines: Line[], next: string | null}} grep
 * @property {Costs & {spans: Span[], covered: number, length: number, next: string | null}} spans
 * @property {Costs & Named & Text & {length: number, line?: number}} extract
 * @property {{documents: number, text_bytes: number}} info
 * @property {{indexes: string[]}} indexes
 */

export class Refusal extends Error {
  /** @param {string} message @param {number} status */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

const login = byId("login", HTMLDialogElement);

async function askForToken() {
  const input = byId("token", HTMLInputElement);
  if (!login.open) login.showModal();
  await new Promise((resolve) => login.addEventListener("close", resolve, { once: true }));
  if (input.validity.valid) sessionStorage.setItem("token", input.value.trim());
  input.value = "";
}

/**
 * Without `keys` it is a GET. Rejects once `signal` is aborted, which also stops the server's work.
 * @template {keyof Answers} Command
 * @param {Command} command
 * @param {object} [keys]
 * @param {AbortSignal} [signal]
 * @returns {Promise<Answers[Command]>}
 */
export async function ask(command, keys, signal) {
  for (;;) {
    const token = sessionStorage.getItem("token");
    const response = await fetch(`api/${command}`, {
      method: keys ? "POST" : "GET",
      headers: {
        "Content-Type": "application/json",
        ...(token && { Authorization: `Bearer ${token}` }),
      },
      body: keys && JSON.stringify(keys),
      referrerPolicy: "same-origin",
      signal,
    }).catch(() => {
      throw new Refusal("The server does not answer.", 0);
    });
    const answer = await response
      .json()
      .catch(() => ({ error: `The server answered ${response.status}.` }));
    signal?.throwIfAborted();
    if (!answer.error) return answer;
    if (response.status !== 401) throw new Refusal(answer.error, response.status);
    await askForToken();
  }
}
