// Reads a position as a caller's phone or a map's link gives it.

const NUMBER = String.raw`\d+(?:\.\d+)?`;
const ANGLE = String.raw`(-?)(${NUMBER})\s*(?:°\s*(?:(${NUMBER})\s*['′’]\s*(?:(${NUMBER})\s*["″”]\s*)?)?)?`;
const TYPED = new RegExp(String.raw`^\(?${ANGLE}([NS]?)[\s,;]+${ANGLE}([EW]?)\)?$`, "i");
// A link's pin comes before the middle of its view.
const LINKED = [
  /!3d(-?[\d.]+)!4d(-?[\d.]+)/,
  /[=:](-?\d+\.\d+),[ +]?(-?\d+\.\d+)/,
  /@(-?[\d.]+),(-?[\d.]+)/,
];

/** `{lat, lon}`, or null. */
export function readPosition(text) {
  const plain = text.trim().replaceAll("−", "-").replace(/%2C/gi, ",");
  const [lat, lon] = fromLink(plain) ?? fromAngles(withDecimalPoints(plain)) ?? [];
  return Math.abs(lat) <= 90 && Math.abs(lon) <= 180 && (lat || lon) ? { lat, lon } : null;
}

const fromLink = (text) =>
  LINKED.map((pattern) => text.match(pattern))
    .find(Boolean)
    ?.slice(1)
    .map(Number);

const withDecimalPoints = (text) =>
  /^-?\d+,\d+[\s,;]+-?\d+,\d+$/.test(text) ? text.replace(/(\d+),(\d+)/g, "$1.$2") : text;

function fromAngles(text) {
  const parts = /[.°]/.test(text) && text.match(TYPED); // whole degrees are half of "52,5"
  const angle = ([minus, degrees, minutes = 0, seconds = 0, side]) =>
    (minus || /[SW]/i.test(side) ? -1 : 1) * (+degrees + minutes / 60 + seconds / 3600);
  return parts ? [angle(parts.slice(1, 6)), angle(parts.slice(6))] : null;
}
