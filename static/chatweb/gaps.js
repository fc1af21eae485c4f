// Follows a collection's checks while they run, or may be about to because a site is being read.
const form = document.querySelector("#chatweb-checks [data-results]");
let last = "";

async function refresh() {
  const shown = form.querySelector(".gaps-results");
  if (!document.hidden && shown.children.length) {
    const response = await fetch(form.dataset.results).catch(() => null);
    if (response?.redirected) return;
    const html = response?.ok ? await response.text().catch(() => last) : last;
    // Replacing a button that has the focus would lose a keyboard's place.
    if (html !== last && !shown.contains(document.activeElement)) {
      const fresh = new DOMParser().parseFromString(html, "text/html").body.firstElementChild;
      const [before, after] = [shown, fresh].map((part) => part.querySelector("details"));
      if (before && after) after.open = before.open;
      shown.replaceWith(fresh);
      last = html;
    }
  }
  later();
}

function later() {
  setTimeout(refresh, form.querySelector("[data-running]") ? 2000 : 15000);
}

later();
