// The text around the map: figures, the legend, the route, a failure, watched trips, and alerts.

import { byId, counted, distance, fill, html, number } from "./dom.js";

const MAX_STOPS = 24; // of a longer route only the ends are listed
const MAX_ALERTS_NAMED = 5;

const rounded = (value) => (value === null ? "unreachable" : number(value < 1e4 ? Number(value.toPrecision(4)) : Math.round(value)));
const rowOf = ({ vertex, source, target }) => vertex ?? `${source} → ${target}`;

export function showFigures(graph, rate) {
  byId("rate").textContent = rate === null ? "–" : number(rate < 10 ? Math.round(10 * rate) / 10 : Math.round(rate));
  byId("engine-lag").textContent = counted(graph.engineLag, "message");
  byId("store-lag").textContent = graph.storeLag === null ? "–" : counted(graph.storeLag, "commit");
  byId("store-lag").parentNode.hidden = graph.storeLag === null;
}

export function showProblems(problems) {
  const text = [...new Set(problems)].join("\n");
  if (byId("problems").textContent !== text) byId("problems").textContent = text;
  byId("problems").hidden = !problems.length;
}

export function showSize(scene, model) {
  byId("commit").textContent = scene ? number(scene.commit) : "–";
  byId("size").textContent = scene ? sizeText(scene, model) : "Loading…";
}

function sizeText({ size, whole, route }, { names, x }) {
  const all = `${counted(size.vertices, "vertex", "vertices")}, ${counted(size.edges, "edge")}`;
  const unplaced = x.subarray(0, names.length).reduce((count, it) => count + Number.isNaN(it), 0);
  if (!size.edges) return "No edges yet: pathwatch send FILE adds some";
  if (!whole) return `Showing ${number(names.length)}${route ? " around the route" : ""}, of ${all}`;
  return unplaced ? `${all}; ${number(unplaced)} are not drawn, as they have no coordinates` : all;
}

export function showLegend(farthest, { byVertex, direction, radius }) {
  byId("scale").hidden = farthest === null;
  if (farthest === null) return;
  byId("scale-name").textContent = `Distance ${byVertex ? `${direction} the root` : "from the start"}`;
  byId("farthest").textContent = `${rounded(farthest)}${radius ? "" : "+"}`;
}

// `hint` is what to say if there is no route to show. `on` has the callbacks `vertex` and `link`.
export function showRoute(route, hint, on) {
  const { path = [], links } = route ?? {};
  const isChain = Boolean(links?.some(({ link, time }) => link || time != null)) && path.length <= 10 * MAX_STOPS;
  fill(byId("answer"), route ? [route.distance, path.length] : hint, () =>
    route ? [html("strong", {}, distance(route.distance)), ` in ${counted(path.length - 1, "hop")}`] : [hint],
  );
  const stop = (name) => html("button", { title: name, onclick: () => on.vertex(name, false) }, name);
  const hop = (at, text) => {
    const title = `What if ${path[at]} – ${path[at + 1]} fails?`;
    return html("button", { className: "hop", title, ariaLabel: title, onclick: () => on.link(path[at], path[at + 1], false) }, text);
  };
  const listed = [...path.keys()].filter((at) => isChain || path.length <= MAX_STOPS || at < 2 || at >= path.length - 2);
  byId("path").className = isChain ? "chain" : "";
  fill(byId("path"), [listed.map((at) => path[at]), isChain && links], () =>
    listed.map((at) => {
      const item = html("li", {}, stop(path[at]));
      if (isChain && at + 1 < path.length) item.append(html("div", {}, hop(at, "↓"), ...linkText(links[at])));
      else if (at + 1 < path.length) item.append(listed.includes(at + 1) ? hop(at, "›") : "\u00a0…\u00a0");
      return item;
    }),
  );
}

function linkText({ link, weight, time }) {
  const when = time == null ? null : new Date(1000 * time).toISOString();
  const text = when?.replace("T", " ").replace(/(\.000)?Z/, " UTC");
  return [...(when ? [html("time", { dateTime: when }, text)] : []), html("span", {}, [link, `weight ${number(weight)}`].filter(Boolean).join(", "))];
}

export function showFailure(failure) {
  byId("failure-section").hidden = !failure;
  if (!failure) return;
  byId("failure-link").textContent = failure.failed.join(" – ");
  byId("harm").replaceChildren(...(failure.note ? [failure.note] : harmTexts(failure)).map((text) => html("li", {}, text)));
}

function harmTexts({ views, leftOut, alerts, commit, detourLength, weight, routeLength }) {
  const ofView = ({ name, cutOff, longer, worst }) => {
    const parts = [cutOff && `${number(cutOff)} cut off`, longer && `${number(longer)} longer, by up to ${rounded(worst)}`];
    return `${name}: ${parts.filter(Boolean).join("; ") || "no distance changes"}`;
  };
  const named = alerts.slice(0, MAX_ALERTS_NAMED).map((alert) => `${alert.alert} for ${rowOf(alert)}`).join(", ");
  const around = detourLength < Infinity ? `The way round takes ${rounded(detourLength)}, in place of ${rounded(weight)}` : "There is no way round";
  const ofRoute = routeLength < Infinity ? `The route shown would take ${rounded(routeLength)}` : "The route shown would be cut off";
  return [
    routeLength !== undefined && ofRoute,
    ...views.map(ofView),
    detourLength !== undefined && around,
    alerts.length && `${counted(alerts.length, "alert")} would fire: ${named}${alerts.length > MAX_ALERTS_NAMED ? ", …" : ""}`,
    leftOut.length && `Not covered: ${leftOut.join(", ")}`,
    `As of commit ${number(commit)}. Nothing was changed.`,
  ].filter(Boolean);
}

export function showTrips(trips) {
  byId("trips-section").hidden = !trips.length;
  fill(byId("trips"), trips.map(({ source, target }) => [source, target]), (pairs) =>
    pairs.map(([source, target]) => {
      const button = html("button", {}, html("span", { className: "row" }, rowOf({ source, target })), html("span", { className: "move" }));
      Object.assign(button.dataset, { source, target });
      return html("li", {}, button);
    }),
  );
  byId("trips").querySelectorAll(".move").forEach((cell, at) => (cell.textContent = rounded(trips[at].distance)));
}

export function showAlerts(graph, { alerts: firing, count }, history, onPick) {
  const none = graph.hasRules ? "Nothing is firing." : "This graph's configuration has no alerts.";
  byId("firing-count").textContent = count ? number(count) : "";
  byId("firing-note").textContent = count > firing.length ? `and ${number(count - firing.length)} more` : count ? "" : none;
  fill(byId("firing"), firing.map(({ commit, time, ...rest }) => rest), (alerts) =>
    alerts.map((alert) => html("li", {}, entry(alert, alert.alert, null, onPick))),
  );
  byId("history-section").hidden = !history.length;
  fill(byId("history"), history, () =>
    history.map(({ time, alert }) => html("li", {}, entry(alert, `${alert.alert} ${alert.state === "firing" ? "fired" : "cleared"}`, time, onPick))),
  );
}

function entry(alert, what, time, onPick) {
  const move = [...new Set([alert.old, alert.new])].map(rounded).join(" → ");
  const retired = alert.state === "cleared" && alert.old === null && alert.new === null;
  return html(
    "button",
    { className: alert.state, title: rowOf(alert), onclick: () => onPick(alert) },
    html("span", { className: "row" }, rowOf(alert)),
    html("span", { className: "move" }, retired ? "no longer watched" : move),
    html("span", { className: "rule" }, what),
    time === null ? "" : html("time", { title: new Date(time).toString() }, new Date(time).toLocaleTimeString("en-GB")),
  );
}
