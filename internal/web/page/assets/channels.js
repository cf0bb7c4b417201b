// The table of channels.

import { afterTyping, fill, find, h, withAttributes, withShare } from "./dom.js";
import { briefSats, count, name, percent, plural, sats } from "./format.js";
import { List } from "./list.js";
import { sidesRow } from "./sides.js";

/** @typedef {import("./api.js").Channel} Channel */

/**
 * @param {(error: unknown) => void} onError
 * @returns {List<Channel>}
 */
export function channelList(onError) {
  const list = new List({
    section: "#channels", endpoint: "channels", size: matchMedia("(max-width: 760px)").matches ? 5 : 10,
    query: { sort: "fullness", order: "desc" }, rows, onError,
    empty: (query) => (query.search ? "No channel matches." : "No channel is known yet."),
  });
  const search = /** @type {HTMLInputElement} */ (find("#search"));
  search.addEventListener("input", afterTyping(() => list.change({ search: search.value })));
  return list;
}

/** @type {(channels: Channel[]) => HTMLElement[]} */
function rows(channels) {
  const congestion = channels.some((c) => c.buckets.some((b) => b.name === "congestion"));
  find("#channels").classList.toggle("has-congestion", congestion);
  // Scores span many orders of magnitude, so both kinds share one logarithmic scale.
  const widest = Math.log1p(Math.max(1e6, ...channels.flatMap((c) => [Math.abs(c.reputation_msat), c.threshold_msat])) / 1000);
  /** @type {(msat: number) => number} */
  const scale = (msat) => Math.log1p(Math.abs(msat) / 1000) / widest;
  return channels.flatMap((c) => [
    h("tr", peerCell(c), reputationCell(c, scale), thresholdCell(c, scale),
      bucketCell(c, "general"), bucketCell(c, "protected"), bucketCell(c, "congestion"), heldCell(c)),
    ...sidesRow(c, congestion ? 7 : 6),
  ]);
}

/** @type {(label: string, cell: HTMLElement, title: string) => HTMLElement} */
const labelled = (label, cell, title) => withAttributes(cell, { "data-label": label, title });

/** @type {(c: Channel) => HTMLElement} */
function peerCell(c) {
  return h("td.peer",
    h("div.line", name(c.alias, c.peer.slice(0, 12) || c.scid), c.jammed && h("span.tag.bad", "jammed"), c.trusted && h("span.tag.protected", "trusted")),
    h("div.quiet.small", h("span.id", c.scid), c.capacity_msat > 0 && ` · ${briefSats(c.capacity_msat)} sat`));
}

/** @type {(c: Channel, scale: (msat: number) => number) => HTMLElement} */
function reputationCell(c, scale) {
  const note = c.in_flight_risk_msat >= 1 ? `${briefSats(c.in_flight_risk_msat)} at risk` : c.clears > 0 && `clears ${plural(c.clears, "channel")}`;
  const cell = h("td",
    h("div.line", h("span", `${briefSats(c.reputation_msat)} sat`), h("span.quiet.small", note)),
    h("div.bar", fill(c.reputation_msat < 0 ? "bad" : "good", scale(c.reputation_msat)), withShare(h("b"), "left", scale(c.threshold_msat))));
  return labelled("Reputation", cell,
    `${sats(c.reputation_msat)} sat, with ${sats(c.in_flight_risk_msat)} at risk: above the threshold of ${count(c.clears)} other channels. ` +
    "The mark is this channel's own threshold.");
}

/** @type {(c: Channel, scale: (msat: number) => number) => HTMLElement} */
function thresholdCell(c, scale) {
  const cell = h("td", h("div.line", `${briefSats(c.threshold_msat)} sat`), h("div.bar", fill("neutral", scale(c.threshold_msat))));
  return labelled("Threshold", cell, `Others need a reputation above ${sats(c.threshold_msat)} sat for the protected bucket, or for a whole budget of their own.`);
}

/** @type {(c: Channel, bucketName: string) => HTMLElement} */
function bucketCell(c, bucketName) {
  const bucket = c.buckets.find((b) => b.name === bucketName);
  if (!bucket) return labelled(bucketName, h(`td.quiet.${bucketName}`, "none"), "");
  const limit = bucket.liquidity_limit_msat;
  const slots = bucket.slots_used / Math.max(1, bucket.slots_limit);
  const liquidity = limit ? bucket.liquidity_used_msat / limit : 0;
  /** @type {(share: number) => HTMLElement} */
  const bar = (share) => h("div.bar.thin", fill(share >= 0.9 ? "bad" : share >= 0.75 ? "warn" : bucketName, share));
  const cell = h(`td.${bucketName}`,
    h("div.line", h(slots >= 1 ? "strong.bad" : "span", `${bucket.slots_used} / ${bucket.slots_limit}`),
      h("span.quiet.small", `${Math.round(100 * liquidity)}% liquidity`)),
    bar(slots), bar(liquidity));
  return labelled(bucketName, cell,
    `${bucket.slots_used} of ${bucket.slots_limit} slots; ${sats(bucket.liquidity_used_msat)} sat` +
    (limit ? ` of ${sats(limit)} (${percent(liquidity)})` : ""));
}

/** @type {(c: Channel) => HTMLElement} */
function heldCell(c) {
  return h("td.number.held",
    h(c.htlcs_in + c.htlcs_out ? "div" : "div.quiet", `${count(c.htlcs_in)} in · ${count(c.htlcs_out)} out`),
    c.htlcs_overdue > 0 && h("div.small.bad", `${count(c.htlcs_overdue)} overdue`));
}
