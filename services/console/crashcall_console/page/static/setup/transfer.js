// Getting a file to the server, and following its import.

import { ask, request } from "../server.js";

const PIECE_PATIENCE_MS = 120_000;
const TRIES = 3;

/** Gives the upload's path. `onShare` is told how much has gone, from 0 to 1. */
export async function sendFile(file, holds, signal, onShare) {
  const body = { name: file.name.toWellFormed(), size: file.size, holds };
  const { id, piece_bytes } = await ask("POST", "page/uploads", { body });
  const path = `page/uploads/${id}`;
  signal.addEventListener("abort", () =>
    request("DELETE", path, { keepalive: true }).catch(() => {}),
  );
  for (let offset = 0; offset < file.size; offset += piece_bytes) {
    const piece = await file.slice(offset, offset + piece_bytes).arrayBuffer();
    await sendPiece(`${path}?offset=${offset}`, piece, signal);
    onShare((offset + piece.byteLength) / file.size);
  }
  return path;
}

async function sendPiece(path, body, stopped) {
  for (let tries = 1; ; tries++) {
    const signal = AbortSignal.any([stopped, AbortSignal.timeout(PIECE_PATIENCE_MS)]);
    try {
      return await request("PUT", path, {
        body,
        signal,
        headers: { "Content-Type": "application/octet-stream" },
      });
    } catch (error) {
      if (stopped.aborted || error.status < 500 || tries === TRIES) throw error;
    }
  }
}

/** Gives the report. `onProgress` is told, in words, what the server is doing. */
export async function importFile(path, choices, signal, onProgress) {
  const { body } = await request("POST", `${path}/import`, {
    body: JSON.stringify(choices),
    signal,
  });
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ;) {
    const { value } = await reader.read().catch(() => ({}));
    if (value === undefined)
      throw new Error("the connection was lost before the server had finished");
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    for (const { progress, report } of lines.map((line) => JSON.parse(line))) {
      if (report) return report;
      if (progress) onProgress(progress);
    }
  }
}
