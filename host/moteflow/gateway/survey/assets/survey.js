/* The survey's page: shows where to go next, and sends what is pressed. */
const POLL_MS = 200;
const PATIENCE_MS = 4000;
const GONE = "The computer does not answer. See that you are on its network, and that the survey runs.";

const element = (id) => document.getElementById(id);
const { site, stages } = JSON.parse(element("data").textContent);
const room = new Room(element("room"), site, { maxHeight: Math.max(200, innerHeight - 420) });
const buttons = ["go", "skip", "stop"].map(element);
const ask = (path, method) => fetch(path, { method, signal: AbortSignal.timeout(PATIENCE_MS) });
let shown = null;
let filling = null;

function drawStages({ stage, done }) {
  const next = stages[stage];
  room.marks("all", stages.map(({ end }) => end), "place", 3);
  room.marks("done", done.map((index) => stages[index].end), "done");
  room.line("leg", next && [next.start, next.end], "truth");
  room.marks("next", next && !next.zone ? [next.start] : null, "truth", 10);
  room.zone(next?.zone ?? null);
}

function show(state) {
  if (JSON.stringify(state) === JSON.stringify(shown)) return;
  drawStages(state);
  element("title").textContent = state.title;
  element("task").textContent = state.task;
  const line = ({ text, bad }) =>
    Object.assign(document.createElement("p"), { textContent: text, className: bad ? "alert" : "" });
  element("notes").replaceChildren(...state.notes.map(line));
  element("go").textContent = state.button ?? "Wait";
  for (const button of buttons) button.disabled = !state.button;
  element("buttons").style.display = state.over ? "none" : "";
  if (state.hold_s !== shown?.hold_s) {
    filling?.cancel();
    const timing = { duration: 1000 * state.hold_s, fill: "forwards" };
    filling = state.hold_s && element("bar").animate({ scale: ["0 1", "1 1"] }, timing);
    if (shown?.hold_s && navigator.userActivation?.hasBeenActive) navigator.vibrate?.(200);
  }
  shown = state;
}

function showGone() {
  for (const button of buttons) button.disabled = true;
  element("task").textContent = GONE;
  shown = null;
}

async function poll() {
  try {
    show(await (await ask("state", "GET")).json());
  } catch {
    showGone();
  }
  if (!shown?.over) setTimeout(poll, shown ? POLL_MS : 1000);
}

for (const button of buttons) {
  button.onclick = () => {
    for (const each of buttons) each.disabled = true;
    ask(`${button.id}/${shown.question}`, "POST").catch(showGone);
  };
}
poll();
