// The header, the notices and the row of figures.

import { find, h, show, withAttributes } from "./dom.js";
import { briefSats, count, duration, percent, plural } from "./format.js";

/** @typedef {import("./api.js").Status} Status */
/** @typedef {Omit<import("./api.js").Point, "start">} Totals */

/** @type {Record<string, string>} */
const MODES = {
  observe: "Only counts: nothing is refused",
  monitor: "Your rules are enforced; the scheme's refusals are only counted",
  enforce: "Your rules and the scheme are enforced",
};

/** @type {Record<string, string>} */
const STATES = {
  detached: "Not attached to lnd, so HTLCs are not being judged.",
  standby: "Standing by: another lrcd looks after this node.",
  bootstrapping: "Loading scores from history. Until then the scheme refuses nothing.",
};

/** @type {(kind: string, headline: string, detail?: string) => HTMLElement} */
const notice = (kind, headline, detail) => h(`p.notice.${kind}`, h("strong", headline), detail && ` ${detail}`);

/** @param {string} message why the figures could not be refreshed */
export function showOutage(message) {
  document.body.classList.add("stale");
  document.title = "No answer · lrcd";
  show(find("#badges"), [h("span.tag.bad.dot", "no answer")]);
  show(find("#notices"), [notice("bad", "These figures are out of date:", `${message}. Trying again.`)]);
}

/**
 * @param {Status} status
 * @param {Totals} day
 */
export function showOverview(status, day) {
  const { node } = status;
  document.body.classList.remove("stale");
  document.title = [status.jammed_channels > 0 && "Jam", "lrcd", node?.alias].filter(Boolean).join(" · ");
  find("#node-alias").textContent = node?.alias ?? "";
  find("#node-facts").textContent = node
    ? `${node.id.slice(0, 12)} · ${node.network} · lnd ${node.lnd_version.split(" ")[0]} · block\u00a0${count(node.height)}`
    : "lnd has not been reached yet";
  find("#about").textContent = `lrcd ${status.version}`;
  show(find("#badges"), badges(status));
  show(find("#notices"), notices(status));
  const { warning } = status.chain;
  show(find("#chain"), [warning && notice("bad", "These deadlines cannot be trusted:", `${warning}.`)]);
  // Zeros would claim that a node is idle when lrcd only cannot see it.
  const blind = !node || status.state === "standby";
  show(find("#tiles"), blind ? unknownTiles() : tiles(status, day));
}

/** @type {(status: Status) => HTMLElement[]} */
function badges(status) {
  const streams = Object.entries(status.streams).map(([stream, up]) => `${stream}: ${up ? "up" : "down"}`).join("\n");
  const health = { ready: "good", detached: "bad" }[status.state] ?? "warn";
  return [
    withAttributes(h(`span.tag.dot.${health}`, status.state), { title: streams }),
    withAttributes(h(`span.tag.${status.mode === "enforce" ? "general" : ""}`, `${status.mode} mode`), { title: MODES[status.mode] }),
    withAttributes(h("span.tag", status.scheme), { title: "The scheme" }),
  ];
}

/** @type {(status: Status) => (HTMLElement | false)[]} */
function notices(status) {
  const { database, state } = status;
  const down = Object.keys(status.streams).filter((stream) => !status.streams[stream]);
  return [
    state !== "ready" && notice(state === "detached" ? "bad" : "warn", STATES[state], status.problem),
    state === "ready" && down.length > 0 && notice("warn", `Not attached to: ${down.join(", ")}.`, status.problem),
    Boolean(status.not_intercepting) && notice("bad", "The node is not protected: lrcd only observes.", status.not_intercepting),
    status.jammed_channels > 0 && jamNotice(status),
    !database.up && status.node !== null && notice("bad", "The database is failing. Decisions go on.", database.problem),
    database.rows_dropped > 0 && notice("warn", `${plural(database.rows_dropped, "row")} of history could not be stored.`),
    Boolean(status.reload_problem) && notice("warn", "The last reload failed, and the old rules are in force.", status.reload_problem),
  ];
}

/** @type {(status: Status) => HTMLElement} */
function jamNotice(status) {
  const defence = status.scheme !== status.recommended_scheme
    ? `The ${status.scheme} scheme helps only payments that carry its signal: set scheme: ${status.recommended_scheme} and mode: enforce.`
    : status.mode === "enforce"
      ? "Room is kept for peers with a reputation."
      : `In ${status.mode} mode the scheme only counts; enforce mode would keep room for peers with a reputation.`;
  return notice("bad", `Possible jam on ${plural(status.jammed_channels, "channel")}.`,
    `What is open to anyone has been taken for over ${duration(status.resolution_period_seconds)}. ${defence}`);
}

/** @type {(label: string, value: string, unit: string, note: string, kind?: string) => HTMLElement} */
const tile = (label, value, unit, note, kind = "") =>
  h("div", h("dt", label), h("dd.figure", value, unit && h("small", ` ${unit}`)), h(`dd.small.${kind || "quiet"}`, note));

/** @type {() => HTMLElement[]} */
const unknownTiles = () => ["Channels", "Held now", "Earned in 24 h", "Refused in 24 h"].map((label) => tile(label, "–", "", "not known"));

/** @type {(status: Status, day: Totals) => HTMLElement[]} */
function tiles(status, day) {
  const held = status.htlcs_overdue
    ? `${count(status.htlcs_overdue)} overdue, oldest ${duration(status.oldest_htlc_seconds)}`
    : "none overdue";
  const queued = status.htlcs_queued ? `; ${count(status.htlcs_queued)} queued` : "";
  const cost = `${percent(day.would_refuse_fees_msat / (day.fees_earned_msat || 1))} of fees, ${plural(day.would_refuse, "HTLC")}`;
  return [
    tile("Channels", count(status.channels), "", status.full_channels ? `${count(status.full_channels)} full` : "none full", status.full_channels ? "bad" : ""),
    tile("Held now", count(status.htlcs_in_flight), "", held + queued, status.htlcs_overdue ? "bad" : ""),
    tile("Earned in 24 h", briefSats(day.fees_earned_msat), "sat", `${plural(day.settled, "HTLC")} settled`),
    status.mode === "enforce"
      ? tile("Refused in 24 h", count(day.refused), "", `offering ${briefSats(day.fees_refused_msat)} sat in fees`)
      : tile("Cost of enforcing, 24 h", briefSats(day.would_refuse_fees_msat), "sat", cost),
  ];
}
