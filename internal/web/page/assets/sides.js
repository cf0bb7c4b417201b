// The two directions of a channel: each one's balance, what is held, and its budgets.

import { fill, h, withAttributes } from "./dom.js";
import { briefSats, count, sats } from "./format.js";

/** @typedef {import("./api.js").Side} Side */

const DAY_HOURS = 24;

/** @type {(c: import("./api.js").Channel, columns: number) => HTMLElement[]} */
export function sidesRow(c, columns) {
  if (c.out.balance_msat === null && !c.out.common_budget) return [];
  const sides = h("div", side("Out", c.out), side("In", c.in));
  return [h("tr.sides", h("td"), withAttributes(h("td", sides), { colspan: String(columns - 1) }))];
}

/** @type {(label: string, s: Side) => HTMLElement} */
function side(label, s) {
  const held = s.held_msat + s.own_msat;
  const balance = s.balance_msat === null ? "unknown" : briefSats(s.balance_msat);
  return h(`div.side.${label.toLowerCase()}`,
    gauge(`${label}: held of balance`, `${briefSats(held)} of ${balance} sat`, "neutral", held / (s.balance_msat || Infinity),
      `${sats(s.held_msat)} sat in forwards, and ${sats(s.own_msat)} in this node's own payments`),
    budget("Common budget left", s.common_budget, s.balance_msat),
    budget("This peer's own", s.earned_budget, s.balance_msat));
}

/** @type {(label: string, b: import("./api.js").Budget | null, balance: number | null) => HTMLElement | null} */
function budget(label, b, balance) {
  if (!b) return null;
  if (!b.size_sat_hours) return gauge(label, "none", "good", 0, "");
  const share = b.left_sat_hours / b.size_sat_hours;
  return gauge(label, allowance(b.left_sat_hours, balance), share <= 0.1 ? "bad" : share <= 0.25 ? "warn" : "good", share,
    `${count(b.left_sat_hours)} of ${count(b.size_sat_hours)} sat-hours; up to ${count(b.daily_refill_sat_hours)} come back each day`);
}

/**
 * What could be held for a day or, if that is more than the balance, how long all of it could.
 * @type {(satHours: number, balance: number | null) => string}
 */
function allowance(satHours, balance) {
  const msat = Math.min(balance || Infinity, (1000 * satHours) / DAY_HOURS);
  return msat > 0 ? `${briefSats(msat)} sat × ${count((1000 * satHours) / msat)} h` : "spent";
}

/** @type {(label: string, value: string, kind: string, share: number, title: string) => HTMLElement} */
const gauge = (label, value, kind, share, title) =>
  withAttributes(h("div.small", h("div.quiet", label), h("div", value), h("div.bar.thin", fill(kind, share))), { title });
