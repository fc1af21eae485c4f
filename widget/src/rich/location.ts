/** Places and routes, sketched from their own coordinates: no map key, and no tile requests. */

import { el, icon, svg } from "../dom.ts";
import { PIN } from "../icons.ts";
import type { Location, Point } from "../protocol.ts";
import { actions, type Tools } from "./controls.ts";

const MAP = "https://www.openstreetmap.org";
const [WIDTH, HEIGHT, MARGIN] = [280, 120, 20];

const pair = (point: Point): string => `${point.latitude},${point.longitude}`;

export function location(block: Location, tools: Tools): HTMLElement {
  const { place, origin } = block;
  const { latitude, longitude } = place;
  const button = origin
    ? {
        label: tools.t("directions"),
        url: `${MAP}/directions?route=${pair(origin)};${pair(place)}`,
      }
    : { label: tools.t("map"), url: `${MAP}/?mlat=${latitude}&mlon=${longitude}&zoom=16` };
  const stops = (origin ? [origin, place] : [place]).map((stop) => stop.label || pair(stop));
  return el(
    "div",
    { class: "card", part: "location" },
    el(
      "div",
      { class: "sketch" },
      origin ? route([origin, ...(block.path ?? []), place]) : icon(PIN),
    ),
    el(
      "div",
      { class: "card-text" },
      block.title && el("strong", { dir: "auto" }, block.title),
      el("span", { dir: "auto" }, stops.join(" – ")),
    ),
    actions([button], tools),
  );
}

function route(points: Point[]): SVGElement {
  // A degree of longitude shrinks towards the poles.
  const squeeze = Math.cos(((points[0]?.latitude ?? 0) * Math.PI) / 180);
  const [xs, ys] = [points.map((p) => p.longitude * squeeze), points.map((p) => -p.latitude)];
  const span = (values: number[]): number => Math.max(...values) - Math.min(...values) || 1e-9;
  const scale = Math.min((WIDTH - 2 * MARGIN) / span(xs), (HEIGHT - 2 * MARGIN) / span(ys));
  const fit = (values: number[], size: number): string[] => {
    const middle = Math.min(...values) + span(values) / 2;
    return values.map((value) => (size / 2 + (value - middle) * scale).toFixed(1));
  };
  const [left, top] = [fit(xs, WIDTH), fit(ys, HEIGHT)];
  return svg(
    "svg",
    { class: "route", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-hidden": "true" },
    svg("polyline", { points: left.map((x, index) => `${x},${top[index]}`).join(" ") }),
    svg("circle", { cx: left[0], cy: top[0], r: "5" }),
    svg("circle", { cx: left.at(-1), cy: top.at(-1), r: "6", class: "goal" }),
  );
}
