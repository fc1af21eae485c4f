// The set-up's screens work without this, but would lose a typed key and chosen files to an error.
const NO_ANSWER = "chatweb did not answer. Try again, or reload the page if you were logged out.";
const form = document.querySelector("form[data-busy]");

async function post(url, body) {
  try {
    const headers = { Accept: "application/json" };
    const answer = await fetch(url, { method: "POST", body, headers });
    if (answer.status === 413) return { errors: { __all__: "That is too much to send at once." } };
    return await answer.json();
  } catch {
    return { errors: { __all__: NO_ANSWER } };
  }
}

function showErrors(errors) {
  let first;
  for (const place of form.querySelectorAll("[data-error]")) {
    const text = errors[place.dataset.error] ?? "";
    const field = form.querySelector(`[name="${place.dataset.error}"]`);
    place.textContent = text;
    field?.setAttribute("aria-invalid", Boolean(text));
    field?.setAttribute("aria-errormessage", place.id);
    if (!text) continue;
    place.closest("details")?.setAttribute("open", "");
    first ??= field ?? place;
  }
  first?.focus();
}

function setBusy(busy) {
  form.ariaBusy = busy ? "true" : null;
  form.querySelector("output").value = busy ? form.dataset.busy : "";
}

async function submit(event) {
  event.preventDefault();
  if (form.ariaBusy) return;
  const body = new FormData(form, event.submitter);
  setBusy(true);
  showErrors({});
  const { next, errors, unread } = await post(location.href, body);
  if (next) return location.assign(next);
  setBusy(false);
  showErrors(errors);
  if (form.elements.anyway) form.elements.anyway.hidden = !unread;
}

function showChosen() {
  for (const part of form.querySelectorAll("[data-when]")) {
    const [name, value] = part.dataset.when.split("=");
    part.hidden = part.disabled = form.elements[name].value !== value;
  }
}

function offerModels() {
  const { who, provider, server, key, model } = form.elements;
  const ownServers = JSON.parse(document.getElementById("own-servers").textContent);
  const found = document.getElementById("models-found");
  const list = document.getElementById("models");
  let asked = 0;
  let timer;

  function showProvider() {
    document.getElementById("own-server").hidden = !(provider.value in ownServers);
    server.placeholder = ownServers[provider.value] ?? "";
  }

  async function load() {
    const mine = ++asked;
    const isOwn = provider.value in ownServers;
    const isReady = isOwn ? server.value || server.placeholder : key.value || key.placeholder;
    const wanted = who.value === "model" && isReady;
    list.replaceChildren();
    model.placeholder = "";
    found.textContent = wanted ? "Asking for its models…" : "";
    if (!wanted) return;
    const { models, errors } = await post(form.dataset.models, new FormData(form));
    if (mine !== asked) return;
    if (errors) {
      found.textContent = `No list of models. ${Object.values(errors).join(" ")}`;
      return;
    }
    list.append(...models.map((name) => new Option(name)));
    model.placeholder = models[0] ?? "";
    found.textContent = models.length
      ? `Models found: ${models.length}. We propose ${models[0]}.`
      : "It lists no model that can chat.";
  }

  provider.addEventListener("change", () => {
    // One provider must never be sent another's key.
    key.value = key.placeholder = server.value = model.value = "";
    showProvider();
    void load();
  });
  // Not as it is typed, or the key would go to each half-typed address.
  server.addEventListener("change", load);
  key.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(load, 600);
  });
  showProvider();
  void load();
}

/** Changes only what differs, so that a screen reader hears each piece of news once. */
function merge(place, html) {
  const fresh = new DOMParser().parseFromString(html, "text/html");
  for (const old of place.children) {
    const state = fresh.getElementById(old.id);
    if (!state) continue;
    old.hidden = state.hidden;
    old.dataset.state = state.dataset.state;
    for (const [at, part] of [...state.children].entries()) {
      const shown = old.children[at];
      if (shown.innerHTML !== part.innerHTML) shown.replaceChildren(...part.childNodes);
    }
  }
}

function follow(place) {
  const isWorking = place.querySelector('[data-state="working"]');
  if (!isWorking && !place.querySelector('[data-state="waiting"]')) return;
  const update = async () => {
    const answer = document.hidden ? null : await fetch(place.dataset.progress).catch(() => null);
    if (answer?.ok) merge(place, await answer.text().catch(() => ""));
    follow(place);
  };
  setTimeout(update, isWorking ? 1000 : 3000);
}

if (form) {
  form.addEventListener("submit", submit);
  form.addEventListener("change", ({ target }) => {
    if (["who", "bot", "provider"].includes(target.name)) showErrors({});
    showChosen();
  });
  showChosen();
  // By then the browser has put back what the form held before Back.
  addEventListener("pageshow", () => {
    setBusy(false);
    showChosen();
    if (form.dataset.models && !form.dataset.offering) offerModels();
    form.dataset.offering = "yes";
  });
}
for (const place of document.querySelectorAll("[data-progress]")) follow(place);
