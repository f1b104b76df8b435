// The pulse and the speed. Lines differ by dash as well as by colour.

import { h, svg } from "../dom.js";

const [WIDTH, LEFT, RIGHT, TOP, BOTTOM] = [400, 32, 14, 6, 18];
const AXES = ["forward", "left", "up"];

export function plots({ accel_g, speed_kmh }) {
  const inMs = accel_g.map((line) => line.map(([time, value]) => [time * 1000, value]));
  const keys = AXES.map((name, number) =>
    h(
      "span.key",
      svg("svg", { viewBox: "0 0 20 4" }, svg(`path.line.line${number}`, { d: "M0 2h20" })),
      name,
    ),
  );
  return [
    inMs.flat().length > 1 && figure("Pulse, g", keys, inMs, "ms", 110),
    speed_kmh.length > 1 && figure("Speed, km/h", null, [speed_kmh], "s", 76),
  ];
}

function figure(title, keys, lines, timeUnit, height) {
  const [times, values] = [0, 1].map((index) => lines.flat().map((point) => point[index]));
  const [least, most] = [Math.min(0, ...values), Math.max(1, ...values)];
  const x = scale(Math.min(0, ...times), Math.max(0, ...times), LEFT, WIDTH - RIGHT, 5);
  const y = scale(least, most, height - BOTTOM, TOP, 3);
  const label = `${title}, from ${Math.round(least)} to ${Math.round(most)}`;
  const path = (line) => `M${line.map(([time, value]) => [x.at(time), y.at(value)]).join("L")}`;
  return h(
    "figure.plot",
    h("figcaption", h("h3", title), keys),
    svg(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": label },
      y.ticks.map((value) => [
        svg("path.grid", { d: `M${LEFT} ${y.at(value)}H${WIDTH - RIGHT}` }),
        svg("text", { x: LEFT - 5, y: y.at(value) + 3, "text-anchor": "end" }, value),
      ]),
      svg("path.impact", { d: `M${x.at(0)} ${TOP}V${height - BOTTOM}` }),
      x.ticks.map((time) =>
        svg(
          "text",
          { x: x.at(time), y: height - 4, "text-anchor": "middle" },
          time ? `${time} ${timeUnit}` : "impact",
        ),
      ),
      lines
        .map((line, number) => line.length > 1 && svg(`path.line.line${number}`, { d: path(line) }))
        .reverse(),
      // Readings a second apart are marked, as the line between them is only a guess.
      lines.length === 1 &&
        times.length <= 80 &&
        lines[0].map(([time, value]) => svg("circle", { cx: x.at(time), cy: y.at(value), r: 2.5 })),
    ),
  );
}

/** Maps a range onto pixels, with about `count` ticks at round values. */
function scale(least, most, fromPx, toPx, count) {
  const span = most - least || 1;
  const power = 10 ** Math.floor(Math.log10(span / count));
  const step = power * [1, 2, 5, 10].find((factor) => span / (power * factor) <= count + 1);
  const ticks = [];
  for (let n = Math.ceil(least / step); n * step <= most; n++)
    ticks.push(+(n * step).toPrecision(6));
  return {
    ticks,
    at: (value) => +(fromPx + ((value - least) / span) * (toPx - fromPx)).toFixed(1),
  };
}
