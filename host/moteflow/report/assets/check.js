/* The check report: a contour map of the error to expect. */
const SHADES = [
  [26, 152, 140], [102, 189, 150], [190, 220, 150], [250, 225, 130],
  [248, 175, 95], [232, 115, 75], [190, 55, 75],
].map((rgb) => [...rgb, 190]);

/* Bands of equal ratio from the best place to the worst. Small differences stay pale. */
const errors = DATA.error.flat();
const lowest = Math.max(Math.min(...errors), 1e-4);
const ratio = Math.max(Math.max(...errors) / lowest, 2) ** (1 / SHADES.length);
const upperEdges = SHADES.map((_, band) => Number((lowest * ratio ** (band + 1)).toPrecision(2)));
upperEdges[SHADES.length - 1] = Infinity;
const shadeOf = (metres) => SHADES[upperEdges.findIndex((edge) => metres <= edge)];

const room = new Room(byId("room"), DATA.site);
room.field(DATA.error, shadeOf);
const bandName = (edge, band) => (edge < Infinity ? `≤ ${edge}` : `> ${upperEdges[band - 1]} m`);
colourScale(byId("scale"), upperEdges.map((edge, band) => [bandName(edge, band), SHADES[band]]));
byId("scale").style.flexWrap = "nowrap";

byId("now").textContent = "Point at a place to see its figure.";
room.svg.onpointermove = room.svg.onpointerdown = (event) => {
  const [x, y] = room.metresAt(event);
  const share = (value, [low, high]) => (value - low) / (high - low);
  const shares = [share(x, DATA.site.x), share(y, DATA.site.y)];
  if (shares.some((part) => part < 0 || part > 1)) return;
  const metres = fieldValue(DATA.error, ...shares).toFixed(2);
  byId("now").textContent = `At (${x.toFixed(1)}, ${y.toFixed(1)}): ${metres} m`;
};
