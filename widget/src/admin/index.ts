/** The few behaviours that chatweb's admin pages add to Django's. */

function showChosenVendor(select: HTMLSelectElement): void {
  for (const fieldset of document.querySelectorAll<HTMLFieldSetElement>(".chatweb-vendor")) {
    const other = !fieldset.classList.contains(`chatweb-vendor-${select.value}`);
    fieldset.classList.toggle("hidden", other);
    fieldset.disabled = other;
  }
}

async function copy(button: HTMLElement): Promise<void> {
  const code = button.previousElementSibling as HTMLElement;
  try {
    await navigator.clipboard.writeText(code.textContent);
    button.textContent = "Copied";
  } catch {
    // Pages on plain http have no clipboard.
    getSelection()?.selectAllChildren(code);
    button.textContent = "Press Ctrl+C";
  }
  setTimeout(() => {
    button.textContent = "Copy";
  }, 2000);
}

async function testConnection(button: HTMLButtonElement): Promise<void> {
  const output = button.nextElementSibling as HTMLOutputElement;
  output.value = "Trying…";
  output.className = "";
  let result = { ok: false, message: "chatweb did not answer. Reload the page and try again." };
  try {
    const body = new FormData(button.form ?? undefined);
    result = await (await fetch(button.dataset.testUrl ?? "", { method: "POST", body })).json();
  } finally {
    output.value = result.ok ? `It works. ${result.message}` : result.message;
    output.className = result.ok ? "" : "failed";
  }
}

/** Adds a row to a Django formset, from the template before the button. */
function addRow(button: HTMLButtonElement): void {
  const template = button.previousElementSibling as HTMLTemplateElement;
  const name = `${button.dataset.addRow}-TOTAL_FORMS`;
  const total = button.form?.elements.namedItem(name) as HTMLInputElement;
  const row = template.innerHTML.replaceAll("__prefix__", total.value);
  template.insertAdjacentHTML("beforebegin", row);
  total.value = String(Number(total.value) + 1);
  template.previousElementSibling?.querySelector("input")?.focus();
}

document.addEventListener("click", ({ target }) => {
  if (!(target instanceof HTMLButtonElement)) return;
  if (target.matches("[data-copy]")) void copy(target);
  if (target.matches("[data-add-row]")) addRow(target);
  if (target.matches("[data-test-url]")) void testConnection(target);
});

document.addEventListener("DOMContentLoaded", () => {
  const vendor = document.querySelector<HTMLSelectElement>("select#id_vendor");
  if (vendor) {
    showChosenVendor(vendor);
    vendor.addEventListener("change", () => showChosenVendor(vendor));
  }
});
