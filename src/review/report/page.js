const byId = (id) => document.getElementById(id);
const findings = [...document.querySelectorAll(".finding")];

function applyFilters() {
  const severities = [...document.querySelectorAll("[name=severity]:checked")].map((box) => box.value);
  const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const [category, decision] = [byId("category").value, byId("decision").value];
  for (const finding of findings) {
    const text = finding.querySelector(".text").textContent.toLowerCase();
    finding.hidden = !(
      severities.includes(finding.dataset.severity) &&
      ["", finding.parentElement.dataset.category].includes(category) &&
      ["", finding.dataset.decision].includes(decision) &&
      words.every((word) => text.includes(word))
    );
  }
  const shown = findings.filter((finding) => !finding.hidden).length;
  for (const section of document.querySelectorAll("[data-category]")) {
    section.hidden = shown < findings.length && !section.querySelector(".finding:not([hidden])");
  }
  byId("shown").textContent = `Showing ${shown} of ${findings.length}.`;
}

function clearFilters() {
  for (const box of document.querySelectorAll("[name=severity]")) box.checked = true;
  for (const id of ["search", "category", "decision"]) byId(id).value = "";
  applyFilters();
}

function moveFocus(step) {
  const at = findings.indexOf(document.activeElement.closest(".finding"));
  const ahead = step > 0 ? findings.slice(at + 1) : findings.slice(0, Math.max(at, 0)).reverse();
  const next = ahead.find((finding) => !finding.hidden);
  next?.focus({ preventScroll: true });
  next?.scrollIntoView();
}

/** Runs a one-letter shortcut, unless the key is meant for a text field or for the browser. */
function onShortcut(actions) {
  document.addEventListener("keydown", (event) => {
    const typing = event.target.matches("select, input[type=text], input[type=search]");
    if (typing || event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key]();
  });
}

function showTheme(dark) {
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  byId("theme").setAttribute("aria-pressed", dark);
}

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
prefersDark.addEventListener("change", () => showTheme(prefersDark.matches));
showTheme(prefersDark.matches);
byId("theme").hidden = false;
byId("theme").addEventListener("click", () => showTheme(document.documentElement.dataset.theme !== "dark"));

if (findings.length > 0) {
  byId("filters").hidden = false;
  byId("filters").addEventListener("input", applyFilters);
  byId("search").addEventListener("keydown", (event) => event.key === "Enter" && moveFocus(1));
  // A link to a finding must reach it even when a filter hides it.
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[href^='#']");
    if (link && byId(link.hash.slice(1))?.hidden) clearFilters();
  });
  onShortcut({ "/": () => byId("search").focus(), j: () => moveFocus(1), k: () => moveFocus(-1) });
  applyFilters();
}
