// Zoom, pan, the jumps between violations, and the values under the cursor.

const [cursor, values] = ["cursor", "values"].map((id) => document.getElementById(id));
const violations = lanes.flatMap((lane) => lane.violations.offsets).sort((a, b) => a - b);
const [SNAP, MOST_ROWS] = [6, 25];
let [dragged, visited, isDue] = [null, null, false];

function moveTo(from, span) {
  // Offsets are doubles, which cannot tell the ticks of a very long run apart.
  const shown = clamp(span, Math.min(length, Math.max(4, length / 2 ** 48)), length);
  view.from = clamp(from + (span - shown) / 2, 0, length - shown);
  view.to = view.from + shown;
  cursor.hidden = values.hidden = true;
  if (!isDue) requestAnimationFrame(() => ((isDue = false), draw()));
  isDue = true;
}

const zoom = (factor, at = (view.from + view.to) / 2) => moveTo(at - (at - view.from) * factor, (view.to - view.from) * factor);
const pan = (part) => moveTo(view.from + (view.to - view.from) * part, view.to - view.from);

function jump(isForward) {
  const from = visited !== null && visited >= view.from && visited <= view.to ? visited : isForward ? view.from - 1 : view.to + 1;
  const found = isForward ? violations.find((at) => at > from) : violations.findLast((at) => at < from);
  visited = found ?? violations.at(isForward ? 0 : -1);
  const span = Math.min(view.to - view.from, Math.max(length / 8, 20));
  moveTo(visited - span / 2, span);
}

// That of an event near `x`, with a violation first, or else the time that is there.
function timeNear(x, laneUnder) {
  const offset = offsetAt(x);
  for (const group of [lanes.map((lane) => lane.violations), laneUnder ? [laneUnder] : [], lanes]) {
    const near = group.flatMap(({ offsets, times }) => {
      const count = countUpTo(offsets, offset);
      return [count - 1, count].filter((at) => at in times).map((at) => [Math.abs(xOf(offsets[at]) - x), times[at]]);
    });
    const [distance, time] = near.sort((a, b) => a[0] - b[0])[0] ?? [Infinity];
    if (distance <= SNAP) return time;
  }
  return start + BigInt(Math.round(offset));
}

function addRow(lane, time) {
  const at = countUpTo(lane.times, time) - 1;
  const [row, isNow] = [values.insertRow(), lane.times[at] === time];
  const isViolated = lane.violations.times[countUpTo(lane.violations.times, time) - 1] === time;
  row.className = `${isNow ? "now" : ""} ${isViolated ? "violated" : ""}`;
  const since = at < 0 ? "no event yet" : isNow ? "" : `${lane.omitted[at] ? "last kept at" : "since"} ${timeText(lane.times[at])}`;
  for (const content of [lane.name, lane.labels[at] ?? "", isViolated ? "violation" : since]) row.insertCell().textContent = content;
}

function showValues({ clientX, clientY }) {
  const box = picture.getBoundingClientRect();
  const x = clientX - box.left;
  cursor.hidden = values.hidden = x < view.left - SNAP || x > view.right + SNAP;
  if (values.hidden) return;
  let bottom = box.top + 4;
  const under = lanes.findIndex((lane) => (bottom += lane.height) > clientY);
  const time = timeNear(inView(x), lanes[under]);
  values.replaceChildren();
  values.createCaption().textContent = timeText(time);
  const first = clamp(under - (MOST_ROWS >> 1), 0, Math.max(lanes.length - MOST_ROWS, 0));
  lanes.slice(first, first + MOST_ROWS).forEach((lane) => addRow(lane, time));
  cursor.style.cssText = `left:${box.left + inView(xOf(Number(time - start)))}px;top:${box.top + scrollY}px;height:${box.height}px`;
  const side = clientX > innerWidth / 2 ? `right:${innerWidth - clientX + 16}px` : `left:${clientX + 16}px`;
  values.style.cssText = side;
  values.style.top = `${clamp(clientY + 16, 0, Math.max(innerHeight - values.offsetHeight - 4, 0))}px`;
}

picture.addEventListener("wheel", (event) => {
  const x = event.clientX - picture.getBoundingClientRect().left;
  // Over the names, the wheel scrolls the page.
  if (x < view.left - SNAP) return;
  event.preventDefault();
  const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
  if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan((event.deltaX * pixels) / (view.right - view.left));
  else zoom(2 ** clamp((event.deltaY * pixels) / 240, -2, 2), offsetAt(inView(x)));
}, { passive: false });
picture.addEventListener("pointerdown", (event) => {
  dragged = event.clientX;
  picture.setPointerCapture(event.pointerId);
});
picture.addEventListener("pointermove", (event) => {
  if (dragged === null) return showValues(event);
  pan((dragged - event.clientX) / (view.right - view.left));
  dragged = event.clientX;
});
picture.addEventListener("lostpointercapture", () => (dragged = null));
picture.addEventListener("pointerleave", () => (cursor.hidden = values.hidden = true));
picture.addEventListener("dblclick", () => moveTo(0, length));

const actions = {
  previous: () => jump(false),
  next: () => jump(true),
  out: () => zoom(2),
  in: () => zoom(0.5),
  all: () => moveTo(0, length),
};
const keys = { ArrowLeft: () => pan(-0.2), ArrowRight: () => pan(0.2) };
for (const [id, action] of Object.entries(actions)) {
  const button = document.getElementById(id);
  button.disabled = !violations.length && ["previous", "next"].includes(id);
  button.addEventListener("click", action);
  keys[button.title] = () => button.click();
}
addEventListener("keydown", (event) => event.ctrlKey || event.metaKey || event.altKey || keys[event.key]?.());
addEventListener("resize", draw);
draw();
