// Fleet health: failed sends, dead sensors, offline units and rejected messages.

import { ago } from "./clock.js";
import { retryButton } from "./crash/buttons.js";
import { describeSend } from "./crash/timeline.js";
import { byId, h, show } from "./dom.js";
import { goToUnit } from "./map/map.js";
import { describeUnit, joined } from "./words.js";

const LISTED = 50;

export const unitsOf = ({ columns, units }) =>
  units.map((row) => {
    const unit = {};
    columns.forEach((name, index) => (unit[name] = row[index]));
    return unit;
  });

export const isTroubled = (unit) => unit.state !== "online" || unit.faults.length > 0;

const hasVanished = (unit) => unit.faults[0]?.startsWith("vanished at speed");

const firstOf = (items) => ({ count: items.length, items: items.slice(0, LISTED) });

export function showFleet(units, failures, session) {
  const wanted = byId("find").value.trim().toLowerCase();
  if (wanted) {
    const found = units.filter((unit) =>
      `${unit.id} ${unit.plate ?? ""}`.toLowerCase().includes(wanted),
    );
    return show(byId("units"), firstOf(found), (shown) => group("Found", shown, unitRow));
  }
  const offline = units
    .filter((unit) => unit.state !== "online")
    .sort((a, b) => b.seen_s - a.seen_s);
  const view = {
    online: `${(units.length - offline.length).toLocaleString()} of ${units.length.toLocaleString()}`,
    sends: firstOf(failures.sends),
    vanished: firstOf(offline.filter(hasVanished)),
    faulty: firstOf(units.filter((unit) => unit.faults.length > (hasVanished(unit) ? 1 : 0))),
    offline: firstOf(offline),
    rejected: { count: failures.rejected, items: failures.rejections },
  };
  show(byId("units"), view, () => [
    h("p.total", h("strong", view.online), " units online"),
    ...(view.vanished.count ? [group("Vanished at speed", view.vanished, unitRow)] : []),
    group("Failed sends", view.sends, (send) => sendRow(send, session)),
    group("Sensor faults", view.faulty, unitRow),
    group("Offline units", view.offline, unitRow),
    group("Rejected messages", view.rejected, rejectionRow),
  ]);
}

function group(title, { count, items }, row) {
  const shown = items.reduce((sum, item) => sum + (item.count ?? 1), 0);
  return h(
    "div.group",
    h("h2", title, count ? h("b", count.toLocaleString()) : h("span.good", "✓ none")),
    h("ul.rows", items.map(row)),
    count > shown &&
      h("p.quiet", `Showing ${shown.toLocaleString()} of ${count.toLocaleString()}.`),
  );
}

function unitRow(unit) {
  const name = joined(unit.id, unit.plate);
  const onclick = () => goToUnit(unit);
  return h(
    "li",
    unit.lat === null
      ? h("a", { href: `#vehicles/${unit.id}`, "data-key": unit.id }, name)
      : h("button.plain", { onclick, "data-key": unit.id }, name),
    unit.seen_s && h("span.when", ago(unit.seen_s * 1000)),
    h("span.line", describeUnit(unit)),
  );
}

function sendRow(send, session) {
  const link = { href: `#crash/${send.crash_id}`, "data-key": `${send.crash_id}/${send.send_id}` };
  return h(
    "li",
    h("a", link, describeSend(send)),
    session.operator && retryButton(send),
    h("span.line", send.error, " · ", ago(send.updated)),
  );
}

function rejectionRow({ vehicle_id, topic, time, reason, count }) {
  return h(
    "li",
    h("strong", vehicle_id ?? topic),
    h("span.when", ago(time)),
    h("span.line", joined(reason, count > 1 && `${count.toLocaleString()} times`)),
  );
}
