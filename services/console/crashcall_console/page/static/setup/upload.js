// Uploading a list or a map. Nothing changes until its preview has been accepted.

import { byId, h, toast } from "../dom.js";
import { capital } from "../words.js";
import {
  announceSave,
  attempt,
  button,
  choices,
  closeDialog,
  sentence,
  showDialog,
} from "./form.js";
import { controls, counted, findings } from "./preview.js";
import { importFile, sendFile } from "./transfer.js";

const ASKED = {
  vehicles:
    "A spreadsheet (.xlsx or CSV) with a row for each vehicle. It needs a column for the vehicle's number, and may have Plate, Driver, Type and IMEI.",
  contacts:
    "A spreadsheet (.xlsx or CSV) with a row for each person, and the columns Vehicle, Role, Name and Phone. A role is driver, family, owner or dispatch, and the vehicle * is all of them.",
  responders:
    "A spreadsheet (.xlsx or CSV), KML or GeoJSON with each one's name, position and phone. A published list of hospitals will do, and so will an OpenStreetMap file.",
  roads: "An OpenStreetMap file: .osm.pbf, or .osm packed or not.",
};

export function uploadButton(what) {
  return what === "roads"
    ? button("button.primary", "Upload a map", () => askForFile(what, "Upload a map"))
    : button("button", "Upload a list", () => askForFile(what, `Upload ${what}`));
}

function askForFile(what, title) {
  const picker = h("input", { type: "file", "aria-label": "File" });
  picker.onchange = attempt(() => picker.files.length && upload(picker.files[0], what));
  showDialog(
    title,
    [
      h("p", ASKED[what]),
      picker,
      h("p.quiet", "You will see what would change before anything does."),
    ],
    button("button", "Go back", closeDialog),
  );
}

async function upload(file, what) {
  const job = {
    file,
    what,
    offered: await choices(),
    chosen: { columns: {} },
    ended: new AbortController(),
  };
  const { signal } = job.ended;
  byId("dialog").addEventListener("close", () => job.ended.abort(), { signal });
  addEventListener("pagehide", () => job.ended.abort(), { signal });
  const isMap = what === "roads" || /\.(pbf|osm(\.gz|\.bz2)?)$/i.test(file.name);
  await step(job, "Uploading…", async ({ bar }) => {
    job.path = await sendFile(file, isMap ? "map" : "list", signal, (share) => (bar.value = share));
    await preview(job);
  });
}

/** Shows progress while `work` runs, and the cause if it fails. */
async function step(job, doing, work) {
  const [bar, words] = [h("progress"), h("p", { role: "status" }, doing)];
  showDialog(job.file.name, [bar, words], button("button", "Stop", closeDialog));
  try {
    await work({ bar, say: (text) => (words.textContent = `${capital(text)}…`) });
  } catch (error) {
    if (job.ended.signal.aborted) return;
    const refusal = h("p.refusal", { role: "alert" }, sentence(error.message));
    showDialog(job.file.name, refusal, button("button", "Go back", closeDialog));
  }
}

const run = (job, dry_run, say) =>
  importFile(job.path, { what: job.what, dry_run, ...job.chosen }, job.ended.signal, say);

const preview = (job) =>
  step(job, "Reading…", async ({ say }) => showReport(job, await run(job, true, say)));

function showReport(job, report) {
  const isMap = job.what === "roads";
  const changes = !report.refusal && (isMap || report.changes.length > 0);
  const another = () => {
    job.ended.abort();
    askForFile(job.what, "Choose another file");
  };
  showDialog(
    job.file.name,
    [findings(report, job), !isMap && controls(report, job, () => preview(job))],
    [
      button("button", "Go back", closeDialog),
      changes
        ? button("button.primary", isMap ? "Use this map" : "Make these changes", () => apply(job))
        : button("button", "Choose another file", another),
    ],
    { class: "wide" },
  );
}

const apply = (job) =>
  step(job, "Saving…", async ({ say }) => {
    const report = await run(job, false, say);
    if (report.refusal) return showReport(job, report);
    announceSave();
    if (job.what === "roads") return offerHospitals(job);
    closeDialog();
    toast(`${capital(job.what)}: ${counted(report.counts)}`);
  });

function offerHospitals(job) {
  const look = () =>
    preview(Object.assign(job, { what: "responders", chosen: { kind: "hospital", columns: {} } }));
  showDialog(
    "The map is loaded",
    h("p", "It may also mark hospitals, and a crew is told the nearest one."),
    [button("button", "Done", closeDialog), button("button.primary", "Look for hospitals", look)],
  );
}
