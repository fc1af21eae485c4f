// Keeps the admin's view of an import up to date while it runs.
async function update() {
  if (!document.querySelector(".chatweb-site progress")) return;
  const answer = document.hidden ? null : await fetch(location.href).catch(() => null);
  if (answer?.ok) {
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    for (const old of document.querySelectorAll(".chatweb-sites")) {
      const fresh = page.getElementById(old.id);
      // Replacing it would take the keyboard's place away.
      if (fresh && !old.querySelector(":focus-visible")) old.replaceWith(fresh);
    }
  }
  setTimeout(update, 2000);
}

setTimeout(update, 2000);
