import { Idiomorph } from "./idiomorph.js";

const REQUEST_TIMEOUT_MS = 15_000;
const TYPING_PAUSE_MS = 200;

const indicator = document.getElementById("live");
const filters = document.getElementById("filters");
let seconds = Number(document.body.dataset.refresh);
let paused = false;
let version;
let timer;
let request;

function indicate(state) {
  const text = { live: "Live", paused: "Paused", offline: "Offline, retrying" }[state];
  indicator.dataset.state = state;
  if (indicator.textContent !== text) indicator.textContent = text;
}

/** Changes only what differs, so that focus, selection and scrolling stay. Folds are the reader's to open and close. */
function update(fresh) {
  const focused = document.activeElement;
  const callbacks = { beforeAttributeUpdated: (name) => name !== "open" };
  for (const part of document.querySelectorAll("[data-live]")) {
    const next = fresh.getElementById(part.id);
    if (next && part !== focused) Idiomorph.morph(part, next, { callbacks });
  }
  // A row that moved to another group has been taken out of the page for a moment.
  if (focused.id && document.activeElement !== focused) {
    document.getElementById(focused.id)?.focus({ preventScroll: true });
  }
  document.title = fresh.title;
  seconds = Number(fresh.body.dataset.refresh);
}

async function refresh() {
  clearTimeout(timer);
  request?.abort();
  const own = new AbortController();
  request = own;
  try {
    const response = await fetch(location.href, {
      headers: version ? { "if-none-match": version } : {},
      signal: AbortSignal.any([own.signal, AbortSignal.timeout(REQUEST_TIMEOUT_MS)]),
    });
    if ([401, 404].includes(response.status)) return location.reload();
    if (response.ok) {
      update(new DOMParser().parseFromString(await response.text(), "text/html"));
      version = response.headers.get("etag");
    }
    indicate(paused ? "paused" : response.ok || response.status === 304 ? "live" : "offline");
  } catch {
    if (own.signal.aborted) return;
    indicate("offline");
  }
  schedule();
}

function schedule(delay = seconds * 1000) {
  clearTimeout(timer);
  if (!paused && !document.hidden) timer = setTimeout(refresh, delay);
}

function applyFilters() {
  const given = [...new FormData(filters)].filter(([, value]) => value !== "");
  history.replaceState(null, "", given.length > 0 ? `?${new URLSearchParams(given)}` : location.pathname);
  request?.abort();
  clearTimeout(timer);
  timer = setTimeout(refresh, TYPING_PAUSE_MS);
}

function moveFocus(step) {
  const links = [...document.querySelectorAll(".dance .name")];
  const at = links.indexOf(document.activeElement.closest(".dance")?.querySelector(".name"));
  links[Math.max(0, at + step)]?.focus();
}

function openFoldAt(hash) {
  const target = document.getElementById(decodeURIComponent(hash.slice(1)));
  if (target instanceof HTMLDetailsElement) target.open = true;
}

if (seconds > 0) {
  indicator.hidden = false;
  indicate("live");
  indicator.addEventListener("click", () => {
    paused = !paused;
    indicate(paused ? "paused" : "live");
    schedule(0);
  });
  document.addEventListener("visibilitychange", () => schedule(0));
  schedule();
}

if (filters) {
  filters.addEventListener("input", applyFilters);
  filters.addEventListener("submit", (event) => {
    event.preventDefault();
    applyFilters();
    refresh().then(() => moveFocus(1));
  });
  const shortcuts = { "/": () => filters.elements.q.focus(), j: () => moveFocus(1), k: () => moveFocus(-1) };
  document.addEventListener("keydown", (event) => {
    const meantForOthers = event.target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey;
    if (meantForOthers || !Object.hasOwn(shortcuts, event.key)) return;
    event.preventDefault();
    shortcuts[event.key]();
  });
}

document.addEventListener("click", (event) => openFoldAt(event.target.closest("a[href^='#']")?.hash ?? ""));
openFoldAt(location.hash);
