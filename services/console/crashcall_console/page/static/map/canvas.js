// A map layer that is one canvas. Ten thousand markers, each an element, would freeze the page.

const MARGIN = 0.15; // of the view, on each side, so that a short drag shows no edge
const LABEL_CHARS = 32;

export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

/** Calls `draw(context, view)` whenever the map has moved. Gives the function that asks again. */
export function addCanvas(map, name, zIndex, draw) {
  const pane = map.createPane(name);
  Object.assign(pane.style, { zIndex, pointerEvents: "none" });
  const canvas = L.DomUtil.create("canvas", "", pane);
  let waiting = false;

  function paint() {
    waiting = false;
    const margin = map.getSize().multiplyBy(MARGIN).round();
    const size = map.getSize().add(margin.multiplyBy(2));
    const corner = map.containerPointToLayerPoint(margin.multiplyBy(-1));
    L.DomUtil.setPosition(canvas, corner);
    Object.assign(canvas, { width: size.x * devicePixelRatio, height: size.y * devicePixelRatio });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    context.lineCap = context.lineJoin = "round";
    const origin = map.getPixelOrigin().add(corner);
    draw(context, {
      zoom: map.getZoom(),
      at: (lat, lon) => map.project(L.latLng(lat, lon)).subtract(origin),
      whole: L.bounds([0, 0], size),
      inner: L.bounds(margin.multiplyBy(1.5), size.subtract(margin.multiplyBy(1.5))),
    });
  }

  function repaint() {
    if (!waiting) requestAnimationFrame(paint);
    waiting = true;
  }

  map.on("moveend zoom resize", repaint);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", repaint);
  return repaint;
}

/** Gives a function that writes a label, unless it would cover an earlier one, or a `taken` box. */
export function labeller(context, ink, taken = []) {
  const halo = colour("land");
  const { fontFamily } = getComputedStyle(document.body);
  return (name, { x, y }, font, angle = 0) => {
    const text =
      name.length > LABEL_CHARS ? `${[...name].slice(0, LABEL_CHARS - 1).join("")}…` : name;
    Object.assign(context, {
      font: `${font} ${fontFamily}`,
      textAlign: "center",
      textBaseline: "middle",
    });
    const half = context.measureText(text).width / 2;
    const reach = L.point(
      Math.abs(half * Math.cos(angle)) + 4,
      Math.abs(half * Math.sin(angle)) + 7,
    );
    const box = L.bounds(L.point(x, y).subtract(reach), L.point(x, y).add(reach));
    if (taken.some((other) => other.intersects(box))) return false;
    taken.push(box);
    context.save();
    context.translate(x, y);
    context.rotate(angle);
    Object.assign(context, { lineWidth: 3, strokeStyle: halo, fillStyle: ink });
    context.strokeText(text, 0, 0);
    context.fillText(text, 0, 0);
    context.restore();
    return true;
  };
}
