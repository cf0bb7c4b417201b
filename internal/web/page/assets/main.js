// Keeps the page fresh while it is in view.

import { get, messageOf } from "./api.js";
import { channelList } from "./channels.js";
import { showChart, totalOf } from "./chart.js";
import { startExplain } from "./explain.js";
import { followFeed } from "./feed.js";
import { showOutage, showOverview } from "./overview.js";
import { holderList, pendingList } from "./pending.js";
import { heldList, peerList } from "./traffic.js";

const REFRESH_MS = 2000;

/** @type {(error: unknown) => void} */
const onError = (error) => showOutage(messageOf(error));

const lists = [pendingList(onError), channelList(onError), holderList(onError), heldList(onError), peerList(onError)];
let timer = 0;

/** @returns {Promise<void>} */
async function refresh() {
  clearTimeout(timer);
  if (document.hidden) return;
  try {
    /** @type {[import("./api.js").Status, import("./api.js").Page<import("./api.js").Point>, ...void[]]} */
    const [status, activity] = await Promise.all([get("status"), get("activity"), ...lists.map((list) => list.refresh())]);
    showOverview(status, totalOf(activity.items));
    showChart(activity.items);
  } catch (error) {
    onError(error);
  }
  clearTimeout(timer);
  timer = setTimeout(refresh, REFRESH_MS);
}

function start() {
  followFeed();
  refresh();
}

startExplain();
document.addEventListener("visibilitychange", start);
start();
