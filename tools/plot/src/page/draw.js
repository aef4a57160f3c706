// Draws what is in view, in the styles of `svg/styles.rs`. Text is only ever set as text.

const [picture, axis] = ["picture", "axis"].map((id) => document.getElementById(id));
const [LETTER, APART, WIDEST_LABEL] = [7.3, 5, 320];
const width = (text) => text.length * LETTER;
const clamp = (number, low, high) => Math.min(Math.max(number, low), high);
const inView = (x) => clamp(x, view.left, view.right);

function add(parent, tag, attributes) {
  const element = parent.appendChild(document.createElementNS(picture.namespaceURI, tag));
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
  return element;
}

function text(parent, kind, x, y, content) {
  if (content) add(parent, "text", { class: kind, x, y }).textContent = content;
}

function path(parent, kind, strokes) {
  const steps = (stroke) => `M${stroke.flat().map((number) => number.toFixed(1)).join(" ")}`;
  const d = strokes.filter((stroke) => stroke.length).map(steps).join("");
  if (d) add(parent, "path", { class: kind, d });
}

const dots = (parent, kind, places) => path(parent, kind, places.map((place) => [place, place]));
const oneForEachColumn = (xs) => xs.filter((x, at) => at === 0 || Math.floor(x) !== Math.floor(xs[at - 1]));
const centred = (x, content) => clamp(x, width(content) / 2 + 2, picture.clientWidth - width(content) / 2 - 2);

// A part of a number would be another number.
function fitted(label, room) {
  if (width(label) <= room) return label;
  const letters = Math.floor(room / LETTER) - 1;
  return letters >= 3 && Number.isNaN(Number(label)) ? `${label.slice(0, letters)}…` : "";
}

// The events in view and the one on each side, and then those in view alone, with the room around each.
function pointsOf(lane) {
  const [first, last] = [Math.max(countUpTo(lane.offsets, view.from) - 1, 0), countUpTo(lane.offsets, view.to) + 1];
  const points = lane.offsets.slice(first, last).map((offset, at) => ({
    x: xOf(offset),
    isShown: offset >= view.from && offset <= view.to,
    label: lane.labels[first + at],
    number: lane.numbers[first + at],
    isThinned: lane.omitted[first + at] > 0,
  }));
  const shown = points.filter((point) => point.isShown);
  const gap = (at) => (at >= 0 && at + 1 < shown.length ? shown[at + 1].x - shown[at].x : Infinity);
  shown.forEach((point, at) => (point.room = Math.min(gap(at - 1), gap(at))));
  return { points, shown };
}

function labels({ group, lane, shown }, heightOf) {
  for (const point of shown.filter(({ room }) => room >= APART)) {
    const label = fitted(point.label, Math.min(point.room - 4, WIDEST_LABEL, 2 * (point.x - view.left + 26)));
    const x = lane.style === "Plot" ? point.x + width(label) / 2 + 3 : point.x;
    text(group, "value", centred(x, label), heightOf(point), label);
  }
}

function marks(drawing) {
  const { group, lane, shown, level: y } = drawing;
  const apart = shown.filter(({ room }) => room >= APART);
  const close = oneForEachColumn(shown.filter(({ room }) => room < APART).map(({ x }) => x));
  path(group, "base", [[[view.left, y], [view.right, y]]]);
  path(group, "mark", close.map((x) => [[x, y - 4], [x, y + 4]]));
  if (lane.style === "Dots") dots(group, "dot large", apart.map(({ x }) => [x, y]));
  else if (lane.style === "Bubbles") apart.forEach((point) => bubble(group, point, y));
  else path(group, "mark", apart.flatMap(({ x }) => [-4, 4].map((slope) => [[x - 4, y - slope], [x + 4, y + slope]])));
  if (lane.style === "Events") labels(drawing, () => y - 10);
}

function bubble(group, { x, room, label }, y) {
  const content = fitted(label, Math.min(room, WIDEST_LABEL) - 16);
  if (!content) return dots(group, "dot large", [[x, y]]);
  const half = Math.max(width(content) / 2 - 5, 0);
  ["rim", "bubble"].forEach((kind) => path(group, kind, [[[x - half, y], [x + half, y]]]));
  text(group, "value", x, y + 4, content);
}

function bands({ group, points, level }) {
  const [y, high, low] = [level - 4, level - 14, level + 6];
  const all = points.map((point, at) => ({ ...point, from: inView(point.x), to: inView(points[at + 1]?.x ?? view.right) }));
  const wide = all.filter(({ from, to }) => to - from >= APART);
  path(group, "band", wide.map(({ from, to }) => {
    const tip = Math.min((to - from) / 2, 4);
    return [[from, y], [from + tip, high], [to - tip, high], [to, y], [to - tip, low], [from + tip, low], [from, y]];
  }));
  const changes = all.filter(({ from, to, isShown }) => isShown && to - from < APART).map(({ from }) => from);
  path(group, "mark", oneForEachColumn(changes).map((x) => [[x, high], [x, low]]));
  wide.forEach(({ from, to, label }) => text(group, "value", (from + to) / 2, y + 4, fitted(label, to - from - 10)));
}

function scaleLabel({ label, number }) {
  if (label.length <= 9) return label;
  return Math.abs(number) >= 0.01 && Math.abs(number) < 1e6 ? number.toFixed(3) : number.toExponential(3).replace(/e\+?/, "E");
}

// The vertical scale fits the values in view.
function line(drawing) {
  const { group, lane, points, shown, top, level } = drawing;
  const isFinite = (point) => point && Number.isFinite(point.number);
  const [isBool, hasSteps] = [lane.style === "Bool", lane.style !== "Graph"];
  const counted = points.filter((point) => isFinite(point) && (point.x <= view.right || !hasSteps));
  const extreme = (sign) => counted.reduce((best, point) => (sign * point.number > sign * best.number ? point : best));
  const extremes = isBool || !counted.length ? [] : [extreme(-1), extreme(1)];
  const [low, high] = extremes.length ? extremes.map(({ number }) => number) : [0, 1];
  const [ceiling, floor] = [top + (isBool ? 14 : 20), level + 6];
  const part = (number) => (low / 2 < high / 2 ? (number / 2 - low / 2) / (high / 2 - low / 2) : 0.5);
  const height = ({ number }) => floor - (floor - ceiling) * (Number.isNaN(number) ? 1 : clamp(part(number), 0, 1));
  for (const point of extremes) {
    path(group, "grid", [[[view.left - 4, height(point)], [view.right, height(point)]]]);
    text(group, "scale", view.left - 8, height(point) + 4, scaleLabel(point));
  }
  const strokes = [[]];
  points.forEach((point, at) => {
    const [next, y] = [points[at + 1], height(point)];
    const onLine = (x) => [x, y + ((height(next) - y) * (x - point.x)) / (next.x - point.x)];
    if (!isFinite(point)) strokes.push([]);
    else if (hasSteps && point.x <= view.right) strokes.at(-1).push([inView(point.x), y], [inView(next?.x ?? view.right), y]);
    else if (!hasSteps && isFinite(next) && next.x > point.x) strokes.at(-1).push(onLine(inView(point.x)), onLine(inView(next.x)));
  });
  const under = (stroke) => (stroke.length ? [[stroke[0][0], floor], ...stroke, [stroke.at(-1)[0], floor]] : []);
  if (isBool) path(group, "area", strokes.map(under));
  path(group, "line", strokes);
  const place = (point) => [point.x, height(point)];
  dots(group, "dot", shown.filter((point) => isFinite(point) && point.room >= APART).map(place));
  dots(group, "odd", shown.filter((point) => !isFinite(point)).map(place));
  if (!isBool) labels(drawing, (point) => height(point) - 7);
}

function drawLane(lane, top, bottom) {
  const level = top + lane.height - 14;
  const columns = oneForEachColumn(lane.violations.offsets.filter((at) => at >= view.from && at <= view.to).map(xOf));
  path(picture, "alarm", columns.map((x) => [[x, 0], [x, bottom]]));
  const group = add(picture, "g", { class: lane.isInput ? "input" : "output" });
  const drawing = { group, lane, top, level, ...pointsOf(lane) };
  const middle = top + lane.height / 2;
  text(group, lane.summary ? "name violated" : "name", 12, middle + (lane.summary ? 1 : 8), fitted(lane.name, 240));
  text(group, "count", 12, middle + 15, lane.summary);
  ({ Signal: bands, Bool: line, Plot: line, Graph: line }[lane.style] ?? marks)(drawing);
  path(group, "violation", columns.map((x) => [[x - 7, level], [x, level - 7], [x + 7, level], [x, level + 7]]));
  return drawing.points.some(({ isThinned }) => isThinned);
}

function drawAxis(bottom) {
  const all = ticks();
  path(picture, "grid", all.map(([offset]) => [[xOf(offset), 0], [xOf(offset), bottom]]));
  let [newest, free] = [undefined, 0];
  for (const [offset, label, date] of all) {
    const x = centred(xOf(offset), label);
    text(axis, "time", x, 16, label);
    if (date !== newest && x - width(date) / 2 >= free) {
      text(axis, "time", centred(x, date), 32, date);
      [newest, free] = [date, x + width(date) / 2];
    }
  }
}

function draw() {
  const bottom = lanes.reduce((sum, lane) => sum + lane.height, 4);
  picture.setAttribute("height", bottom);
  axis.setAttribute("height", nanoseconds ? 40 : 24);
  [picture, axis].forEach((element) => element.replaceChildren());
  const names = lanes.reduce((most, lane) => Math.max(most, width(lane.name), width(lane.summary ?? "")), 0);
  view.left = Math.min(names, 240) + (lanes.some(({ style }) => ["Plot", "Graph"].includes(style)) ? 100 : 40);
  view.right = Math.max(picture.clientWidth - 40, view.left + 100);
  drawAxis(bottom);
  let [top, isThinned] = [4, false];
  for (const lane of lanes) {
    isThinned = drawLane(lane, top, bottom) || isThinned;
    top += lane.height;
  }
  document.getElementById("thinned").hidden = !isThinned;
}
