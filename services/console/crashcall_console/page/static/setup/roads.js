// The map of roads: what is loaded, and how to get one.

import { h } from "../dom.js";
import { insetMap } from "../map/inset.js";
import { heading } from "./list.js";
import { uploadButton } from "./upload.js";

const elsewhere = (href, words) => h("a", { href, target: "_blank", rel: "noreferrer" }, words);

export function openRoads(element, { session }) {
  const none = h(
    "p.empty",
    { hidden: "" },
    h("strong", "No map yet"),
    "Until there is one, crews are chosen by straight lines.",
  );
  const frame = h("div.roads");
  const onRoads = (corners) => {
    none.hidden = Boolean(corners);
    frame.hidden = !corners;
  };
  element.append(
    heading(
      "Map",
      "With the roads, an alert names the place, and the crew with the shortest drive is paged.",
      session.operator && uploadButton("roads"),
    ),
    none,
    frame,
    h(
      "section.panel",
      h("h3", "Where to get one"),
      h(
        "p",
        "OpenStreetMap is free. Download your region as an .osm.pbf file from ",
        elsewhere("https://download.geofabrik.de/", "Geofabrik"),
        ", or draw your own area at ",
        elsewhere("https://extract.bbbike.org/", "BBBike"),
        ". Take the smallest that covers everywhere your vehicles go. A new map replaces the old.",
      ),
    ),
  );
  frame.append(insetMap(session, { start: (corners) => corners, onRoads }));
}
