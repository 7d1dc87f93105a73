/* The calibration report: the survey, then each node's fit and radio map. */
const room = new Room(byId("room"), DATA.site, { maxHeight: 420 });
room.marks("places", DATA.places, "place", 2.2);
DATA.misplaced.forEach(([stated, better], index) => {
  room.line(`move${index}`, [stated, better], "truth");
  room.marks(`misplaced${index}`, [stated], "truth", 7, `(${stated.join(", ")})`);
});
for (const name of DATA.faulty) room.nodeState(name, "bad");

function mapColour(dB) {
  const strength = Math.min(Math.abs(dB) / DATA.mapLimit, 1);
  return [...(dB < 0 ? [40, 120, 220] : [235, 110, 20]), 225 * strength];
}

if (DATA.mapLimit) {
  const levels = [-1, -0.5, 0, 0.5, 1].map((share) => share * DATA.mapLimit);
  colourScale(byId("scale"), levels.map((dB) => [`${dB > 0 ? "+" : ""}${dB} dB`, mapColour(dB)]));
}

DATA.nodes.forEach((node, index) => {
  const options = { height: 220, xUnit: "m", yUnit: node.unit, fromZero: false, dots: node.dots };
  new Chart(byId(`fit${index}`), node.curve, options);
  if (!node.map) return;
  const alone = { ...DATA.site, nodes: DATA.site.nodes.filter(({ name }) => name === node.name) };
  new Room(byId(`map${index}`), alone, { maxHeight: 220, labels: false }).field(node.map, mapColour);
});
