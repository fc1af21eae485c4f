// Names the controls that Django's own widgets leave without a name. Some are only made on load.
addEventListener("load", () => {
  for (const icon of document.querySelectorAll("span.search-label-icon")) icon.role = "img";
  document.querySelector("#searchbar")?.setAttribute("aria-label", "Search");
  for (const input of document.querySelectorAll(".datetime input")) {
    const field = input.closest(".form-row")?.querySelector("label, legend")?.textContent ?? "";
    input.ariaLabel = `${field} ${input.matches(".vDateField") ? "Date" : "Time"}`;
  }
});
