
// Each canvas holds just the stretch in view, so an hour draws as quickly as a minute.
const view = { start: 0, span: data.seconds };
let headWasInView = true;
let chosen = null; // the lane that is marked, and any turn in it: { lane, turn }
const TURN_BAR = 10, SHORTEST_SPAN = Math.min(data.seconds, Math.max(1, data.seconds / 400));
const bytes = (text) => text && Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const drawings = JSON.parse(one("#drawings").textContent);

function attachDrawings() {
  for (const lane of lanes) {
    const after = drawings[lane.drawing], before = drawings[lane.beforeDrawing];
    Object.assign(lane, { envelope: bytes(after?.envelope), before: bytes(before?.envelope) });
    if (after) one("img", lane.element).src = after.spectrogram;
    if (before) one("img.unchanged", lane.element).src = before.spectrogram;
  }
  announce("edited");
}
attachDrawings();

function choose(lane, turn) {
  chosen = { lane, turn };
  announce("chosen");
}

if (one(".positions")) {
  one("picture source").srcset = drawings[data.positions].narrow;
  one(".positions").src = drawings[data.positions].wide;
}

function clock(seconds, decimals = 0) {
  const whole = Number(seconds.toFixed(decimals)), minutes = Math.floor(whole / 60);
  const larger = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`;
  return `${larger}:${(whole % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0")}`;
}

function surface(parent) {
  const canvas = one("canvas", parent), [width, height] = [canvas.clientWidth, canvas.clientHeight];
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return { pen, width, height, x: (seconds) => ((seconds - view.start) / view.span) * width };
}

function drawPeaks({ pen, width, height }, peaks, colour) {
  const index = (column) => Math.floor(((view.start + (column / width) * view.span) / data.seconds) * peaks.length);
  const half = (height - TURN_BAR) / 2;
  pen.fillStyle = colour;
  for (let column = 0; column < width; column++) {
    let peak = peaks[index(column)];
    for (let at = index(column), end = index(column + 1); at < end; at++) peak = Math.max(peak, peaks[at]);
    const reach = Math.max(0.5, (peak / 255) * (half - 1));
    pen.fillRect(column, half - reach, 1, 2 * reach);
  }
}

function drawLane(lane) {
  const area = surface(lane.element), { pen, width, height, x } = area;
  const colour = lane.element.style.getPropertyValue("--colour"), isBefore = pressed(one("#before"));
  const image = (isBefore && one("img.unchanged", lane.element)) || one("img", lane.element);
  if (image?.naturalWidth && pressed(one("#spectra"))) {
    const scale = image.naturalWidth / data.seconds;
    pen.drawImage(image, view.start * scale, 0, view.span * scale, image.naturalHeight, 0, 0, width, height - TURN_BAR);
  } else if (lane.envelope) {
    if (lane.before) drawPeaks(area, lane.before, isBefore ? colour : "#c3c9d4");
    drawPeaks(area, lane.envelope, colour);
  }
  pen.fillStyle = colour;
  for (const [start, end] of lane.turns) pen.fillRect(x(start), height - TURN_BAR + 1, Math.max(1, x(end) - x(start) - 1), TURN_BAR);
  if (chosen?.lane === lane && chosen.turn) {
    const [left, right] = chosen.turn.map(x);
    Object.assign(pen, { strokeStyle: "#1f2430", lineWidth: 2 });
    pen.strokeRect(left, 1, Math.max(2, right - left - 1), height - 2);
  }
  pen.fillStyle = "#1f2430";
  for (const at of lane.moves.map(x)) pen.fill(new Path2D(`M${at - 4} 0h8l-4 7z`));
}

function drawAxis() {
  const { pen, width, height, x } = surface(one("#axis"));
  const steps = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600];
  const step = steps.find((each) => (each / view.span) * width >= 64) ?? 3600 * Math.ceil(view.span / 14400);
  Object.assign(pen, { fillStyle: "#586174", font: "12px system-ui, sans-serif" });
  for (let tick = Math.ceil(view.start / step); tick * step < view.start + view.span; tick++) {
    const label = clock(tick * step, step < 1 ? 1 : 0), left = x(tick * step);
    pen.fillRect(left, 4, 1, height);
    if (left + 4 + pen.measureText(label).width < width) pen.fillText(label, left + 4, height - 7);
  }
}

function show(start, span = view.span) {
  view.span = Math.min(Math.max(span, SHORTEST_SPAN), data.seconds);
  view.start = Math.min(Math.max(start, 0), data.seconds - view.span);
  Object.assign(one("#scroll"), { max: data.seconds - view.span, value: view.start, disabled: view.span === data.seconds });
  drawAxis();
  lanes.forEach(drawLane);
  placeHead();
}

function placeHead() {
  const left = `${(100 * (now() - view.start)) / view.span}%`;
  for (const head of document.getElementsByClassName("playhead")) head.style.left = left;
  headWasInView = isInView(now());
  if (document.activeElement !== one("#time")) one("#time").value = clock(now(), 1);
  for (const [name, value] of [["max", data.seconds], ["now", now().toFixed(1)], ["text", clock(now())]]) {
    one("#axis").setAttribute(`aria-value${name}`, value);
  }
}

function isInView(seconds) {
  return view.start <= seconds && seconds <= view.start + view.span;
}

// The page turns when the play head leaves it, but not once the user has scrolled away.
function follow(always) {
  if ((always || headWasInView) && !isInView(now())) show(now() - view.span / 10);
  else placeHead();
}

function zoom(factor, about = isInView(now()) ? now() : view.start + view.span / 2) {
  const span = Math.min(Math.max(view.span / factor, SHORTEST_SPAN), data.seconds);
  show(about - ((about - view.start) / view.span) * span, span);
}

function timeAt(event, picture) {
  const box = picture.getBoundingClientRect();
  return view.start + ((event.clientX - box.left) / box.width) * view.span;
}

one("#desk").addEventListener("click", (event) => {
  const picture = event.target.closest(".picture");
  if (!picture) return;
  const time = timeAt(event, picture), lane = lanes.find((each) => each.element.contains(picture));
  const gap = ([start, end]) => Math.max(start - time, time - end), reach = (3 * view.span) / picture.clientWidth;
  if (lane) choose(lane, lane.turns.filter((turn) => gap(turn) < reach).sort((a, b) => gap(a) - gap(b))[0]);
  seek(time);
});
one("#desk").addEventListener("wheel", (event) => {
  const picture = event.target.closest(".picture");
  if (picture && event.ctrlKey) zoom(Math.exp(-event.deltaY / 200), timeAt(event, picture));
  else if (picture && Math.abs(event.deltaX) > Math.abs(event.deltaY)) show(view.start + (event.deltaX / picture.clientWidth) * view.span);
  else return;
  event.preventDefault();
}, { passive: false });

const redraw = () => show(view.start);
one("#in").addEventListener("click", () => zoom(2));
one("#out").addEventListener("click", () => zoom(0.5));
one("#all").addEventListener("click", () => show(0, data.seconds));
one("#scroll").addEventListener("input", (event) => show(Number(event.target.value)));
one("#spectra").addEventListener("click", (event) => { toggle(event.target); redraw(); });
for (const name of ["chosen", "edited", "switched"]) document.addEventListener(name, redraw);
document.addEventListener("transport", placeHead);
document.addEventListener("tick", () => follow(false));
document.addEventListener("sought", () => follow(true));
new ResizeObserver(redraw).observe(one("#axis"));
