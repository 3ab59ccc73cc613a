// The server's queries, and its token.

import { byId } from "./dom.js";

/**
 * @typedef {{state: string, seconds: number, reads: Record<string, number>}} Answer
 * @typedef {Answer & {next: string | null}} Page
 * @typedef {{document: number, name?: string, name_base64?: string, file?: string, fields?: object}} Named
 * @typedef {{text?: string, text_base64?: string, offset: number}} Text
 * @typedef {{offset: number, length: number}} Match
 * @typedef {Named & Match & {context?: string, context_base64?: string, context_offset?: number}} Hit
 * @typedef {Named & Text & {line: number, line_offset: number, line_length: number, line_matches: number, matches: Match[]}} Line
 * @typedef {{value?: string, value_base64?: string, count: number}} Group
 * @typedef {{start: number, end: number}} Range
 * @typedef {Range & {count: number, exact?: boolean, words?: number, sources?: (Named & {offset: number})[]}} Span
 * @typedef {Named & {covered: number, matches: (Range & Match)[]}} Source
 * @typedef {{covered: number, exhaustive: boolean, spans: Span[], sources: Source[]}} Trace
 * @typedef {{name: string, value?: string}} InputOption
 * @typedef {object} Answers
 * @property {Page & {count: number, counts: number[], groups: Group[]}} count
 * @property {Page & {matches: Hit[]}} locate
 * @property {Page & {lines: Line[]}} grep
 * @property {Page & {documents: Named[]}} list
 * @property {Page & {spans: Span[]}} spans
 * @property {Answer & Trace & {words: number}} trace
 * @property {Answer & Named & Text & {length: number, line?: number}} extract
 * @property {Answer & {documents: number, text_bytes: number, tokens?: number, structures: {locate: string}, input_options: InputOption[] | null}} info
 * @property {Answer & {indexes: string[]}} indexes
 */

/** A query may take any time, but meanwhile the server must show this often that it is alive. */
const PATIENCE_MS = 4000;

/** @param {unknown} error @param {number[]} statuses HTTP's, or 0 if no response came. */
export function hasStatus(error, ...statuses) {
  return error instanceof Error && statuses.some((status) => status === error.cause);
}

/** A handler for catch() that turns failures with these statuses into `undefined`. @param {number[]} statuses */
export function ignoring(...statuses) {
  return (/** @type {unknown} */ error) => {
    if (!hasStatus(error, ...statuses)) throw error;
    return undefined;
  };
}

/** @param {string | null} refused */
async function askForToken(refused) {
  // Another request may have asked in the meantime.
  if (sessionStorage.getItem("token") !== refused) return;
  const [login, input] = [byId("login", HTMLDialogElement), byId("token", HTMLInputElement)];
  byId("wrong-token").hidden = !refused;
  if (!login.open) login.showModal();
  await new Promise((resolve) => login.addEventListener("close", resolve, { once: true }));
  if (input.validity.valid) sessionStorage.setItem("token", input.value.trim());
  input.value = "";
}

/**
 * Keeps the digits of a field such as a 64-bit id.
 * @param {string} _ @param {unknown} value @param {{source?: string}} [json]
 */
function keepDigits(_, value, json) {
  const isRounded = typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return (isRounded && json?.source) || value;
}

/**
 * Without `keys` it is a GET. Rejects once `signal` is aborted, which also stops the server's work.
 * The `cause` of any other error is its status.
 * @template {keyof Answers} Command
 * @param {Command} command @param {object} [keys] @param {AbortSignal} [signal]
 * @returns {Promise<Answers[Command]>}
 */
export async function request(command, keys, signal) {
  const token = sessionStorage.getItem("token");
  const silence = new AbortController();
  const probe = () =>
    fetch("health", { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => silence.abort());
  const probing = setInterval(probe, PATIENCE_MS);
  let status = 0;
  let answer;
  try {
    const response = await fetch(`api/${command}`, {
      method: keys ? "POST" : "GET",
      headers: {
        "Content-Type": "application/json",
        ...(token && { Authorization: `Bearer ${token}` }),
      },
      body: keys && JSON.stringify(keys),
      referrerPolicy: "same-origin",
      signal: signal ? AbortSignal.any([silence.signal, signal]) : silence.signal,
    });
    const body = await response.text();
    status = response.status;
    answer = JSON.parse(body, keepDigits);
  } catch {
    // No response came, or one that is not JSON, as from a proxy.
  }
  clearInterval(probing);
  signal?.throwIfAborted();
  if (status === 200 && answer) return answer;
  if (status === 401) return askForToken(token).then(() => request(command, keys, signal));
  const otherwise = status ? `The server answered ${status}.` : "The server does not answer.";
  throw new Error(answer?.error ?? otherwise, { cause: status });
}
