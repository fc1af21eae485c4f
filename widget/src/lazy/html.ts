/** A vendor's HTML, sanitised a second time. */

import DOMPurify from "dompurify";
import { el } from "../dom.ts";
import { decode } from "../text/entities.ts";
import { type Drawing, image, scrollable } from "../text/markdown.ts";
import { linkAttributes, safeLink } from "../text/urls.ts";

const ALLOWED_TAGS =
  "a b blockquote br caption code dd del div dl dt em h1 h2 h3 h4 h5 h6 hr i img li mark ol p pre s small span strong sub sup table tbody td tfoot th thead tr u ul".split(
    " ",
  );

export function sanitise(html: string, drawing: Drawing): Node | string {
  let fragment: DocumentFragment | null = null;
  try {
    // The fragment belongs to an inert document, so its images do not load yet.
    fragment = DOMPurify.sanitize(html, {
      ALLOWED_TAGS,
      ALLOWED_ATTR: ["href", "src", "alt", "start", "value", "colspan", "rowspan"],
      ALLOW_ARIA_ATTR: false,
      ALLOW_DATA_ATTR: false,
      RETURN_DOM_FRAGMENT: true,
    });
  } catch {}
  // The page's Trusted Types rules do not admit DOMPurify's policy.
  if (!fragment?.querySelectorAll) return decode(html.replace(/<[^<>]*>/g, " "));
  for (const picture of fragment.querySelectorAll("img")) {
    picture.replaceWith(image(picture.getAttribute("src"), picture.alt, drawing) || "");
  }
  for (const link of fragment.querySelectorAll("a")) {
    const href = safeLink(link.getAttribute("href"));
    link.replaceWith(el(href ? "a" : "span", href ? linkAttributes(href) : {}, ...link.childNodes));
  }
  for (const span of fragment.querySelectorAll("a,code")) span.setAttribute("dir", "auto");
  for (const list of fragment.querySelectorAll("ol")) {
    if (list.start + list.children.length > 100) list.className = "wide";
  }
  for (const heading of fragment.querySelectorAll("h1,h2,h3,h4,h5,h6")) {
    heading.replaceWith(el("h3", { class: heading.localName }, ...heading.childNodes));
  }
  for (const wide of fragment.querySelectorAll("table,pre")) {
    const place = document.createComment("");
    wide.replaceWith(place);
    place.replaceWith(scrollable(wide));
  }
  return fragment;
}
