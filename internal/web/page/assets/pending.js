// The list of HTLCs by their deadline, and that of peers by how long they hold HTLCs.

import { h, withAttributes } from "./dom.js";
import { count, duration, name, plural, sats } from "./format.js";
import { List } from "./list.js";

/** @typedef {import("./api.js").Pending} Pending */
/** @typedef {import("./api.js").Holder} Holder */

const NEAR_BLOCKS = 36;

/** @type {Record<string, string>} what happens at the deadline */
const RULES = {
  timeout: "lnd closes the outgoing channel",
  own_timeout: "lnd closes the channel, unless in its grace period",
  claim: "lnd closes the incoming channel",
  claim_if_known: "lnd closes the incoming channel, if it has the preimage",
  peer_timeout: "the sender may close its channel",
  closing: "it expires on chain",
};

/** @type {(onError: (error: unknown) => void) => List<Pending>} */
export const pendingList = (onError) =>
  new List({
    section: "#pending", endpoint: "pending", size: 5, query: {}, onError,
    rows: (htlcs) => htlcs.map(pendingRow), empty: () => "No HTLC to show.",
  });

/** @type {(leg: import("./api.js").Leg | null) => HTMLElement} */
const legName = (leg) => (leg ? name(leg.alias, leg.scid) : h("em.alias.quiet", "this node"));

/** @type {(htlc: Pending) => HTMLElement} */
function pendingRow(htlc) {
  const near = htlc.overdue && htlc.blocks_left <= NEAR_BLOCKS && htlc.deadline_rule !== "closing";
  const left = htlc.blocks_left < 0 ? `${plural(-htlc.blocks_left, "block")} ago` : plural(htlc.blocks_left, "block");
  return h("tr",
    h("td", h(near ? "strong.bad" : "span", left), h("div.small.quiet", `at ${count(htlc.deadline_height)} ${RULES[htlc.deadline_rule]}`)),
    h("td", h("span.route", legName(htlc.in), h("span.quiet", "→"), legName(htlc.out))),
    h("td", h("span.route", ...awaited(htlc))),
    h("td.number", `${sats(htlc.amount_msat)} sat`, h("div.small.quiet", `for ${htlc.age_is_minimum ? "over " : ""}${duration(htlc.age_seconds)}`)));
}

/** @type {(htlc: Pending) => (HTMLElement | false)[]} */
function awaited(htlc) {
  const closing = Boolean(htlc.in?.closing || htlc.out?.closing) && h("span.tag.warn", "channel closing");
  if (htlc.peer_online === null) return [h("em.alias.quiet", htlc.waits_on === "chain" ? "the chain" : "this node"), closing];
  return [
    legName(htlc.waits_on === "incoming" ? htlc.in : htlc.out),
    htlc.peer_online ? h("span.tag.good", "online") : h("span.tag.bad", "offline"), closing,
  ];
}

/** @type {(onError: (error: unknown) => void) => List<Holder>} */
export const holderList = (onError) =>
  new List({
    section: "#holds", endpoint: "holds", size: 5, query: {}, onError,
    rows: (peers) => peers.map(holderRow), empty: () => "No HTLC to show.",
  });

/** @type {(peer: Holder) => HTMLElement} */
function holderRow({ peer, alias, outgoing, incoming }) {
  /** @type {(value: string, note: string | false) => HTMLElement} */
  const cell = (value, note) => h("td.number", value, note && h("div.small.quiet", note));
  return h("tr", h("td", h("div.line", name(alias, peer.slice(0, 12)))),
    withAttributes(cell(count(outgoing.over_minute), `of ${count(outgoing.htlcs)}`), { title: `Over an hour: ${count(outgoing.over_hour)}` }),
    cell(duration(outgoing.longest_seconds), `mean ${duration(outgoing.total_seconds / (outgoing.htlcs || 1))}`),
    cell(count(incoming.htlcs), incoming.htlcs > 0 && `up to ${duration(incoming.longest_seconds)}`));
}
