// The shapes of /api/v1/ that the page uses, and the one way to fetch them.

/**
 * @typedef {{chan_id: string, scid: string, alias: string}} End
 * @typedef {{outcome: string, bucket: string, reason: string, enforced: boolean}} Verdict
 * @typedef {Verdict & {in: End, out: End, amount_msat: number, fee_msat: number, signal_in: string, added_at?: string}} Htlc
 * @typedef {Htlc & {age_seconds: number | null, overdue: boolean}} Held
 * @typedef {End & {closing: boolean}} Leg
 * @typedef {{in: Leg | null, out: Leg | null, amount_msat: number, age_seconds: number, age_is_minimum: boolean, overdue: boolean,
 *   waits_on: string, peer_online: boolean | null, deadline_height: number, blocks_left: number, deadline_rule: string}} Pending
 * @typedef {{htlcs: number, over_minute: number, over_hour: number, total_seconds: number, longest_seconds: number}} Holds
 * @typedef {{peer: string, alias: string, outgoing: Holds, incoming: Holds}} Holder
 * @typedef {{reputation_msat: number, threshold_msat: number, in_flight_risk_msat: number, htlc_risk_msat: number, sufficient: boolean}} Check
 * @typedef {Verdict & {signal_in: string, rule?: string, summary: string, check: Check, shortfall_msat: number}} Answer
 * @typedef {Answer & {in: End, out: End, amount_msat: number, fee_msat: number, other_signal?: Answer}} Explanation
 * @typedef {{name: string, slots_used: number, slots_limit: number, liquidity_used_msat: number, liquidity_limit_msat: number | null}} Bucket
 * @typedef {{left_sat_hours: number, size_sat_hours: number, daily_refill_sat_hours: number}} Budget
 * @typedef {{balance_msat: number | null, held_msat: number, own_msat: number, common_budget: Budget | null, earned_budget: Budget | null}} Side
 * @typedef {End & {peer: string, capacity_msat: number, trusted: boolean, reputation_msat: number, threshold_msat: number,
 *   in_flight_risk_msat: number, clears: number, buckets: Bucket[], htlcs_in: number, htlcs_out: number, htlcs_overdue: number,
 *   jammed: boolean, in: Side, out: Side}} Channel
 * @typedef {{settled: number, failed: number, refused: number, would_refuse: number}} Counts
 * @typedef {{peer: string, alias: string, hour: Counts, day: Counts}} Peer
 * @typedef {Counts & {start: string, fees_earned_msat: number, fees_refused_msat: number, would_refuse_fees_msat: number}} Point
 * @typedef {{version: string, state: string, problem?: string, reload_problem?: string, not_intercepting?: string, mode: string, scheme: string,
 *   node: {id: string, alias: string, network: string, lnd_version: string, height: number} | null, chain: {warning?: string},
 *   streams: Record<string, boolean>, database: {up: boolean, problem?: string, rows_dropped: number},
 *   channels: number, full_channels: number, jammed_channels: number, htlcs_in_flight: number, htlcs_overdue: number,
 *   htlcs_queued: number, oldest_htlc_seconds: number, resolution_period_seconds: number}} Status
 * @typedef {Record<string, string>} Query
 */

/**
 * @template T
 * @typedef {{items: T[], total: number, next?: string}} Page
 */

const TIMEOUT_MS = 15_000;

/**
 * The address is built from parts, as fetch refuses one that inherits a password from the page's.
 * @param {string} endpoint
 * @param {Query} query
 * @returns {URL}
 */
export function address(endpoint, query) {
  const url = new URL(`api/v1/${endpoint}`, location.origin + location.pathname);
  url.search = new URLSearchParams(query).toString();
  return url;
}

/**
 * @template T
 * @param {string} endpoint
 * @param {Query} [query]
 * @returns {Promise<T>}
 */
export async function get(endpoint, query = {}) {
  const response = await fetch(address(endpoint, query), { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => {
    throw new Error("lrcd does not answer");
  });
  if (response.ok) return response.json();
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.error ?? `the server answered ${response.status}`);
}

/**
 * Makes a get whose answer is null once a later one has been asked for.
 * @template T
 * @param {string} endpoint
 * @returns {(query: Query) => Promise<T | null>}
 */
export function latestOnly(endpoint) {
  let latest = 0;
  return async (query) => {
    const turn = ++latest;
    /** @type {T} */
    const answer = await get(endpoint, query);
    return turn === latest ? answer : null;
  };
}

/**
 * @param {unknown} error
 * @returns {string}
 */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));
