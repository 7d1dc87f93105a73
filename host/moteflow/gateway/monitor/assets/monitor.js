/* The live page: asks the monitor for a snapshot several times a second, and shows it. */
const POLL_MS = 150;
const PATIENCE_MS = 4000;
const RECENT_STEPS = 15;
const LONG = 2.5; // a room with more length to its width gets the window's whole width
const GONE = {
  tone: "bad",
  title: "Not live",
  text: "The monitor does not answer. What you see is old. Start moteflow monitor again, and see that it prints this page's address.",
};

const element = (id) => document.getElementById(id);
const create = (tag, properties) => Object.assign(document.createElement(tag), properties);
const { site, source, run } = JSON.parse(element("data").textContent);
const title = document.title;
const rows = new Map(); // by node
let latest = null; // snapshot
let chosen = 0; // the target that the tiles are about

element("source").textContent = source;
for (const part of document.querySelectorAll("[data-for]")) part.hidden = !site[part.dataset.for].length;
const sides = site.view.map(([low, high]) => high - low);
document.body.classList.toggle("long", Math.max(...sides) > LONG * Math.min(...sides));
const room = new Room(element("room"), site, { maxHeight: planHeight });

/* What the window has left below the verdict. An upright phone scrolls to the plan, and gives it more. */
function planHeight() {
  const { clientWidth, clientHeight } = document.documentElement;
  if (clientHeight <= 520 && clientWidth > clientHeight) return clientHeight - 34; // as in monitor.css
  return Math.max(300, clientHeight - (clientWidth > 600 ? 240 : 100));
}

/* Leaves unchanged text alone, so that it can be selected, and is not read aloud again. */
function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

function ageText(seconds) {
  if (seconds === null) return "never";
  if (seconds < 2) return "now";
  const [size, unit] = seconds < 120 ? [1, "s"] : seconds < 7200 ? [60, "min"] : [3600, "h"];
  return `${Math.floor(seconds / size)} ${unit} ago`;
}

function signed(value, decimals) {
  const rounded = Number(value.toFixed(decimals)) + 0;
  return (rounded > 0 ? "+" : "") + rounded.toFixed(decimals);
}

function sensorTexts({ reading, residual, unit }) {
  const decimals = unit === "dB" || unit === "lux" ? 1 : 2;
  return [
    reading === null ? "–" : `${reading.toFixed(unit === "dB" ? 0 : decimals)} ${unit === "dB" ? "dBm" : unit}`,
    residual === null ? "–" : `${signed(residual, decimals)} ${unit}`,
  ];
}

function showTroubles([first, ...others]) {
  element("verdict").className = `alert ${first.tone}`;
  setText(element("pulse"), first.title);
  setText(element("sentence"), first.text);
  setText(element("more"), `${others.length} more`);
  element("more").hidden = !others.length;
  const list = element("others");
  while (list.children.length > others.length) list.lastChild.remove();
  others.forEach(({ text }, i) => setText(list.children[i] ?? list.appendChild(create("li")), text));
  document.title = first.tone === "good" ? title : `${first.title} · ${title}`;
}

function drawTarget({ name, stale, estimate, dot, trail, truth }, index) {
  const [style, suffix] = [`track ${hueOf(index)}`, index || ""];
  room.line(`old-trail${suffix}`, trail, `${style} faint`);
  room.line(`trail${suffix}`, trail.slice(-RECENT_STEPS), style);
  const { x, y, sxx, sxy, syy, state } = estimate ?? {};
  room.marks(`truth${suffix}`, truth && [truth], "truth", 4.5);
  room.estimate(estimate && (dot ?? [x, y, sxx, sxy, syy]), stale ? "doubtful" : state, index, name);
}

/* By the id of a tile. What is not known just now is left out. */
function targetTexts({ stale, estimate, dot, dot_zone, heard_per_step }) {
  if (stale) return { state: "not live" };
  const { state, level, zone } = estimate;
  const texts = { state, heard: heard_per_step.toFixed(1) };
  if (state !== "silent") texts.level = `${signed(level, 0)} dB`;
  if (!dot) return texts;
  const [x, y, xx, xy, yy] = dot;
  const widest = (xx + yy) / 2 + Math.hypot((xx - yy) / 2, xy);
  return {
    ...texts,
    position: `${x.toFixed(2)}, ${y.toFixed(2)}`,
    spread: `${halfAxis95(widest).toFixed(2)} m`,
    zone: site.zones.length ? (dot_zone ?? "elsewhere") : undefined,
    reported: zone === dot_zone ? "" : ` (reported: ${zone ?? "elsewhere"})`,
  };
}

function addTarget(name, index) {
  const line = element("targets").appendChild(create("label", { className: hueOf(index) }));
  const onchange = () => (chosen = index);
  line.append(
    create("input", { type: "radio", name: "target", checked: index === chosen, onchange }),
    create("span", { className: "name", textContent: name || "unnamed" }),
    create("span"),
  );
  return line;
}

function showTargets(targets) {
  targets.forEach(drawTarget);
  room.zone(...targets.map(({ stale, dot_zone }) => !stale && dot_zone));
  document.body.classList.toggle("stale", targets.every(({ stale }) => stale));
  element("truth-key").hidden = !targets.some(({ truth }) => truth);
  element("targets").hidden = targets.length === 1;
  const texts = targets.map(targetTexts);
  texts.forEach(({ zone, position, state }, i) => {
    const line = element("targets").children[i] ?? addTarget(targets[i].name, i);
    setText(line.lastChild, zone ?? position ?? state);
  });
  for (const id of ["zone", "position", "spread", "state", "level", "heard"]) {
    setText(element(id), texts[chosen][id] ?? "–");
  }
  setText(element("reported"), texts[chosen].reported ?? "");
}

function addRow(node) {
  const row = element("nodes").insertRow();
  const role = create("small", { textContent: node.class });
  row.insertCell().append(node.name, node.name === node.class ? "" : role);
  const columns = ["state", "reading", "residual", "age", "loss", "reboots"];
  for (const name of columns) row.insertCell().className = name;
  rows.set(node.name, row);
  return row;
}

function showNodes(nodes) {
  const bad = nodes.filter((node) => node.tone === "bad");
  [...bad, ...nodes.filter((node) => node.tone !== "bad")].forEach((node, i) => {
    const row = rows.get(node.name) ?? addRow(node);
    if (row.sectionRowIndex !== i) element("nodes").rows[i].before(row);
    const loss = node.loss === null ? "–" : `${Math.round(100 * node.loss)}%`;
    const age = node.state === "unknown" ? "–" : ageText(node.age_s);
    const texts = node.sensors.map(sensorTexts);
    const sensed = [0, 1].map((column) => texts.map((pair) => pair[column]).join("\n"));
    const cells = [node.state, ...sensed, age, loss, String(node.reboots ?? "–")];
    cells.forEach((text, column) => {
      setText(row.cells[column + 1], text);
      row.cells[column + 1].classList.toggle("nothing", ["", "–", "0"].includes(text));
    });
    row.className = node.tone;
    room.nodeState(node.name, node.tone === "good" ? "" : node.tone);
  });
  const known = nodes.some((node) => node.state !== "unknown");
  setText(element("well"), known ? `${nodes.length - bad.length} of ${nodes.length}` : "–");
}

function showGateway(gateway) {
  if (!gateway) return;
  const parts = [`Gateway ${gateway.node}`, `boot ${gateway.boots}, after ${gateway.reset_cause}`];
  if (gateway.damaged_lines) parts.push(`${gateway.damaged_lines} damaged lines`);
  setText(element("gateway"), parts.join(" · "));
}

function show({ troubles, targets, nodes, gateway }) {
  showTroubles(troubles);
  showTargets(targets);
  showNodes(nodes);
  showGateway(gateway);
}

/* The last snapshot, with all that it knew called old. */
function outdated({ targets, nodes, gateway }) {
  return {
    troubles: [GONE],
    targets: targets.map((target) => ({ ...target, stale: GONE.text })),
    nodes: nodes.map((node) => ({ ...node, state: "unknown", tone: "off" })),
    gateway,
  };
}

async function poll() {
  const asked = fetch("/state", { signal: AbortSignal.timeout(PATIENCE_MS) });
  const snapshot = await asked.then((reply) => reply.json()).catch(() => null);
  if (snapshot && snapshot.run !== run) return location.reload(); // it may have another site
  setTimeout(poll, snapshot ? POLL_MS : 1000);
  document.body.classList.toggle("gone", !snapshot);
  latest = snapshot ?? latest;
  if (latest) show(snapshot ?? outdated(latest));
  else showTroubles([GONE]);
}

element("more").onclick = () => {
  element("others").hidden = !element("others").hidden;
  element("more").setAttribute("aria-expanded", !element("others").hidden);
};
poll();
