// The page for a new assessment: keeps its draft, and sends the case.
import { call } from "./api.js";
import { CaseForm } from "./case_form.js";
import { button } from "./dom.js";
import { discardDraft, loadDraft, saveDraft } from "./draft.js";
import { sentence } from "./wording.js";

const WAIT_SECONDS = 45; // after which the assessment's own page goes on waiting

const [form, problem, progress, known, restored] = ["#case", "#problem", "#progress", "#known", "#restored"].map((id) =>
  document.querySelector(id),
);
const caseForm = new CaseForm(form);
const draft = loadDraft();
// The assessment that this form began from or last made. To replace that one in its asset's history needs no warning.
let origin = draft?.origin ?? form.dataset.edit;
let [isSending, lastSent] = [false, {}];

function keep(sent = false) {
  document.querySelector("#unkept").hidden = saveDraft({ fields: caseForm.read(true), origin, sent });
}

function fail(text, place = problem, ...actions) {
  problem.replaceChildren(text, ...actions);
  problem.hidden = false;
  place.focus({ preventScroll: true });
  place.scrollIntoView({ block: "center" });
}

// Whether the case would replace a history that it did not come from.
async function replacesHistory() {
  if (!known) return false;
  const name = encodeURIComponent(form.elements.asset.value.trim());
  const { items } = name ? await call(`/v1/assessments?status=done&limit=1&asset=${name}`).catch(() => ({})) : {};
  known.hidden = !items?.length || items[0].id === origin;
  known.querySelector("a").href = `/new?asset=${name}`;
  return !known.hidden;
}

// Whether every image has a reading that can be sent. A doubt stays in the report, unless its reading is accepted.
async function isReady(goOn) {
  const cards = () => caseForm.readings.flatMap((reading) => reading.cards);
  progress.textContent = "Waiting for the images…";
  while (cards().some((card) => card.field.state === "busy"))
    await Promise.all(cards().map((card) => card.field.settled()));
  const [failed, doubtful] = ["failed", "doubtful"].map((state) => cards().find((card) => card.field.state === state));
  if (failed) fail(`${failed.field.name} has no reading. Draw on it, type its value or remove it.`, failed.element);
  else if (caseForm.problem) fail(caseForm.problem.text, caseForm.problem.place);
  else if (doubtful && goOn)
    fail(
      `${doubtful.field.name} is doubtful. Correct it or accept it. `,
      doubtful.element,
      button("Go on with the doubt", goOn),
    );
  else return true;
  return false;
}

async function assess() {
  if ((await replacesHistory()) && !confirm("This replaces the asset's history. Go on?")) return;
  const fields = caseForm.read();
  const [path, body] = caseForm.isAddition
    ? [`/v1/assets/${encodeURIComponent(form.dataset.asset)}/inspections`, fields.inspections[0]]
    : ["/v1/assessments", fields];
  // The same case keeps its key, so that trying again after a lost answer cannot store it twice.
  if (lastSent.text !== JSON.stringify(body)) {
    lastSent = { text: JSON.stringify(body), key: crypto.getRandomValues(new Uint32Array(4)).join("-") };
  }
  progress.textContent = "Assessing…";
  const record = await call(path, body, { "Idempotency-Key": lastSent.key, Prefer: `wait=${WAIT_SECONDS}` });
  lastSent = {};
  if (record.status === "failed") throw record.error;
  origin = record.id;
  return `/assessments/${record.id}`;
}

async function reportAlone() {
  progress.textContent = "Writing the report…";
  const { id } = await call("/v1/measurement-reports", { asset: form.dataset.asset, ...caseForm.read() });
  return `/measurements/${id}`;
}

// `job` gives the address of its result, or nothing if the analyst has called it off.
async function send(job, despiteDoubts = false) {
  if (isSending) return;
  [isSending, problem.hidden, form.ariaBusy] = [true, true, "true"];
  try {
    const address = (await isReady(despiteDoubts ? null : () => send(job, true))) && (await job());
    if (!address) return;
    keep(true);
    location.assign(address);
  } catch (error) {
    fail(sentence(error.message));
  } finally {
    [isSending, form.ariaBusy, progress.textContent] = [false, "false", ""];
  }
}

caseForm.fill(draft?.fields ?? JSON.parse(form.dataset.given));
form.hidden = false; // not before, or filling it would wipe what was typed meanwhile
replacesHistory();
restored.hidden = !draft;
restored.querySelector("button").onclick = () => {
  if (!confirm("Discard this draft, with all that was drawn?")) return;
  discardDraft();
  location.reload();
};

for (const name of ["input", "change"]) form.addEventListener(name, () => keep());
form.addEventListener("change", ({ target }) => target.name === "asset" && replacesHistory());
// A wrong input cannot take the focus while it is folded away.
form.addEventListener("invalid", ({ target }) => target.closest("details")?.setAttribute("open", ""), true);
form.onsubmit = (event) => {
  event.preventDefault();
  send(event.submitter?.id === "report-alone" ? reportAlone : assess);
};
// A file that misses its target must not replace the page.
for (const name of ["dragover", "drop"]) window.addEventListener(name, (event) => event.preventDefault());
