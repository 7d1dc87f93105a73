/* The survey's page: shows where to go next, and sends what is pressed. */
const POLL_MS = 200;
const PATIENCE_MS = 4000;
const DOUBLE_TAP_MS = 700; // the next question can come sooner than the second tap
const GONE =
  "No answer. If the command has stopped, run it again, and this page will go on. If it runs, check your Wi-Fi.";
const REPLACED = "Another survey or program has this address now. Open the one that the terminal shows.";

const element = (id) => document.getElementById(id);
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
const { site, stages, run } = JSON.parse(element("data").textContent);
const room = new Room(element("room"), site, { maxHeight: () => element("room").clientHeight });
const ask = (path, method) => fetch(path, { method, signal: AbortSignal.timeout(PATIENCE_MS) });
const unbroken = (text) => text.replace(/ = (\S+) m/g, "\u00a0=\u00a0$1\u00a0m");
let shown = null;
let filling = null;
let isResting = false;

/* The plan takes the height that the words leave. */
new ResizeObserver(() => dispatchEvent(new Event("resize"))).observe(element("room"));

function drawStages({ stage, done, flaws }) {
  const next = stages[stage];
  const ends = (indices) => indices.map((index) => stages[index].end);
  room.marks("all", stages.map(({ end }) => end), "place", 3);
  room.marks("done", ends(done.filter((index) => !flaws[index])), "done");
  room.marks("flawed", ends(Object.keys(flaws)), "flawed");
  room.line("leg", next && [next.start, next.end], "track");
  room.marks("next", next && !next.zone ? [next.start] : null, "track", 10);
  room.zone(next?.zone ?? null);
}

function showButtons() {
  const answers = shown?.answers ?? [];
  element("go").textContent = shown?.button ?? "Wait";
  element("skip").textContent = answers.includes("skip") && !answers.includes("again") ? "Cancel" : "Skip";
  element("skip").hidden = Boolean(shown?.hold_s);
  element("cancel").hidden = !shown?.hold_s;
  element("buttons").hidden = Boolean(shown?.over);
  for (const button of element("buttons").querySelectorAll("button")) {
    button.disabled = isResting || !answers.includes(button.id);
  }
}

function show(state) {
  if (JSON.stringify(state) === JSON.stringify(shown)) return;
  drawStages(state);
  element("title").textContent = state.title;
  element("task").textContent = unbroken(state.task);
  const line = ({ text, bad }) => make("p", { textContent: unbroken(text), className: bad ? "alert" : "" });
  element("notes").replaceChildren(...state.notes.map(line));
  if (state.hold_s !== shown?.hold_s) {
    filling?.cancel();
    const timing = { duration: 1000 * state.hold_s, fill: "forwards" };
    filling = state.hold_s && element("bar").animate({ scale: ["0 1", "1 1"] }, timing);
    if (shown?.hold_s && navigator.userActivation?.hasBeenActive) navigator.vibrate?.(200);
  }
  shown = state;
  showButtons();
}

function showTrouble(sentence) {
  if (shown?.over && sentence === GONE) return;
  element("task").textContent = sentence;
  element("notes").replaceChildren();
  shown = null;
  showButtons();
}

async function poll() {
  try {
    const reply = await ask("state", "GET");
    const state = reply.ok && (await reply.json());
    if (!state) showTrouble(REPLACED);
    else if (state.run !== run) return location.reload();
    else show(state);
  } catch {
    showTrouble(GONE);
  }
  setTimeout(poll, shown && !shown.over ? POLL_MS : 1500);
}

function rest(is = true) {
  isResting = is;
  showButtons();
  if (is) setTimeout(rest, DOUBLE_TAP_MS, false);
}

function answer(what) {
  if (shown) ask(`${what}/${shown.question}`, "POST").catch(() => showTrouble(GONE));
  rest();
}

/* Each choice is [text, answer, style]. */
function offer(heading, choices) {
  const button = ([textContent, what, className = ""]) =>
    make("button", { textContent, className, onclick: () => answer(what) });
  element("heading").textContent = heading;
  element("choices").replaceChildren(...choices.map(button));
  element("dialog").showModal();
  element("choices").inert = true;
  setTimeout(() => (element("choices").inert = false), DOUBLE_TAP_MS);
}

function choiceOf({ start, end, zone }, index) {
  const place = zone ?? [...new Set([start, end].map((xy) => `(${xy.join(", ")})`))].join(" to ");
  const [flaw, isDone] = [shown.flaws[index], shown.done.includes(index)];
  const state = flaw ?? (isDone ? "done" : "not taken");
  return [`${index + 1}. ${place}: ${state}`, `again/${index}`, flaw ? "flawed" : isDone ? "done" : ""];
}

for (const id of ["go", "skip", "cancel"]) element(id).onclick = () => answer(id);
element("again").onclick = () => offer("Which one? New readings replace its old ones.", stages.map(choiceOf));
element("stop").onclick = () =>
  offer("What you have measured is saved. The same command resumes the survey.", [["Stop for now", "stop"]]);
poll();
