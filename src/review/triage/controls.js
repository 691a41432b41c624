// This follows the report's page.js in one script, and uses its `byId` and `onShortcut`.

async function send(ruling) {
  const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(ruling) };
  const response = await fetch(`/decisions${location.search}`, request).catch(() => {
    throw new Error("The triage command is no longer running.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

function show({ findings: states, progress }) {
  byId("progress").textContent = progress;
  for (const { id, location, action, decision } of states) {
    const finding = byId(id);
    if (!finding) continue;
    finding.dataset.decision = action;
    finding.querySelector(".location").textContent = location;
    finding.querySelector(".decision").textContent = decision;
  }
  const shortStates = new Map(states.map(({ id, state }) => [id, state]));
  for (const mention of document.querySelectorAll("[data-state-of]")) {
    mention.textContent = shortStates.get(mention.dataset.stateOf) ?? "";
  }
}

document.addEventListener("submit", async (event) => {
  event.preventDefault();
  const finding = event.target.closest(".finding");
  const output = event.target.querySelector("output");
  output.className = "";
  output.textContent = "Saving…";
  // Out of the text field, so that the next shortcut works at once.
  finding.focus({ preventScroll: true });
  try {
    const answer = await send({ id: finding.id, ...Object.fromEntries(new FormData(event.target)) });
    show(answer);
    output.textContent = answer.message;
  } catch (error) {
    output.className = "failed";
    output.textContent = `Not saved. ${error.message}`;
    finding.querySelector("[name=reason]").focus();
  }
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") event.target.closest(".finding")?.focus();
});

function choose(action) {
  const finding = document.activeElement.closest(".finding");
  if (!finding) return;
  finding.querySelector(`[value=${action}][type=radio]`).checked = true;
  finding.querySelector("[name=reason]").focus();
}

onShortcut({ f: () => choose("fix"), a: () => choose("accept"), d: () => choose("dismiss"), l: () => choose("defer") });
