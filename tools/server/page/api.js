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
 * @typedef {<Command extends keyof Answers>(command: Command, keys?: object) => Promise<Answers[Command]>} Ask
 */

/** A query may take any time, but meanwhile the server must show this often that it is alive. */
const PATIENCE_MS = 4000;

/** A request that failed. Its status is HTTP's, or 0 if no response came. */
export class Refusal extends Error {
  /** @param {string} message @param {number} status */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** @param {unknown} error @param {number[]} statuses */
export function hasStatus(error, ...statuses) {
  return error instanceof Refusal && statuses.includes(error.status);
}

const login = byId("login", HTMLDialogElement);
const tokenInput = byId("token", HTMLInputElement);

/** @param {string | null} refused */
async function askForToken(refused) {
  // Another request may have asked in the meantime.
  if (sessionStorage.getItem("token") !== refused) return;
  byId("wrong-token", HTMLElement).hidden = !refused;
  if (!login.open) login.showModal();
  await new Promise((resolve) => login.addEventListener("close", resolve, { once: true }));
  if (tokenInput.validity.valid) sessionStorage.setItem("token", tokenInput.value.trim());
  tokenInput.value = "";
}

/** Keeps the digits of a field such as a 64-bit id. @param {string} _ @param {unknown} value @param {{source?: string}} [json] */
function keepDigits(_, value, json) {
  const isRounded = typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return (isRounded && json?.source) || value;
}

/** @param {string} path @param {RequestInit} options @param {AbortSignal[]} signals */
async function exchange(path, options, signals) {
  const silence = new AbortController();
  const probe = () =>
    fetch("health", { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => silence.abort());
  const probing = setInterval(probe, PATIENCE_MS);
  let status = 0;
  try {
    const signal = AbortSignal.any([silence.signal, ...signals]);
    const response = await fetch(path, { ...options, signal });
    const body = await response.text();
    status = response.status;
    return { status, answer: JSON.parse(body, keepDigits) };
  } catch {
    const error = status ? `The server answered ${status}.` : "The server does not answer.";
    return { status, answer: { error } };
  } finally {
    clearInterval(probing);
  }
}

/**
 * Without `keys` it is a GET. Rejects once `signal` is aborted, which also stops the server's work.
 * @template {keyof Answers} Command
 * @param {Command} command @param {object} [keys] @param {AbortSignal} [signal]
 * @returns {Promise<Answers[Command]>}
 */
export async function request(command, keys, signal) {
  for (;;) {
    const token = sessionStorage.getItem("token");
    /** @type {RequestInit} */
    const options = {
      method: keys ? "POST" : "GET",
      headers: {
        "Content-Type": "application/json",
        ...(token && { Authorization: `Bearer ${token}` }),
      },
      body: keys && JSON.stringify(keys),
      referrerPolicy: "same-origin",
    };
    const { status, answer } = await exchange(`api/${command}`, options, signal ? [signal] : []);
    signal?.throwIfAborted();
    if (status === 200 && !answer.error) return answer;
    if (status !== 401) throw new Refusal(answer.error ?? `The server answered ${status}.`, status);
    await askForToken(token);
  }
}

/**
 * Every page of a query's results.
 * @template {"locate" | "spans"} Command
 * @param {Ask} ask @param {Command} command @param {object} keys
 */
export async function allPages(ask, command, keys) {
  /** @type {Answers[Command][]} */
  const pages = [];
  /** @type {string | null} */
  let cursor = null;
  do {
    /** @type {Answers[Command]} */
    const page = await ask(command, { ...keys, limit: 10_000, cursor });
    pages.push(page);
    cursor = page.next;
  } while (cursor);
  return pages;
}
