// The keyboard, and the start of the page.
function toTurn(direction) {
  const among = lanes.filter((lane) => audible().includes(lane) || !lane.mute);
  const turns = among.flatMap((lane) => lane.turns.map((turn) => ({ lane, turn }))).sort((a, b) => a.turn[0] - b.turn[0]);
  // Just after a jump it goes on from the chosen turn, since two may start together.
  const at = turns.findIndex(({ turn }) => turn === chosen?.turn && Math.abs(now() - turn[0]) < 0.5);
  const byTime = direction > 0 ? turns.find(({ turn }) => turn[0] >= now()) : turns.findLast(({ turn }) => turn[0] < now() - 0.01);
  const next = at < 0 ? byTime : turns[at + direction];
  if (!next) return;
  choose(next.lane, next.turn);
  seek(next.turn[0]);
}

function goToTypedTime() {
  const typed = one("#time").value.trim().replace(",", "."), isTime = /^(\d+:){0,2}\d+(\.\d*)?$/.test(typed);
  one("#time").setAttribute("aria-invalid", !isTime);
  if (!isTime) return;
  one("#axis").focus();
  seek(typed.split(":").reduce((seconds, part) => 60 * seconds + Number(part), 0));
}

const keys = {
  " ": playOrPause, n: () => toTurn(1), p: () => toTurn(-1), b: () => one("#before")?.click(), x: cutTurn,
  arrowleft: (event) => seek(now() - (event.shiftKey ? 60 : 5)), arrowright: (event) => seek(now() + (event.shiftKey ? 60 : 5)),
  home: () => seek(0), end: () => seek(data.seconds, false), t: () => one("#time").focus(),
  "+": () => zoom(2), "=": () => zoom(2), "-": () => zoom(0.5), 0: () => show(0, data.seconds),
  ...(cues.length ? { "/": () => one("#search").focus() } : {}),
};
const numbered = (number) => lanes.find((lane) => lane.number && lane.number === Number(number));
for (let number = 1; number < 10; number++) keys[number] = () => numbered(number)?.solo?.click();

function actionFor(event) {
  const key = event.key.toLowerCase(), target = event.target, digit = /^Digit(\d)$/.exec(event.code)?.[1];
  if (target.matches("input:not([type=checkbox], [type=range])")) {
    if (key === "enter" && target.matches("#time")) return goToTypedTime;
    return key === "escape" || (key === "enter" && target.matches(".name")) ? () => one("#axis").focus({ preventScroll: true }) : null;
  }
  if (event.ctrlKey || event.metaKey || event.altKey) return key === "z" && !event.altKey && !event.shiftKey ? undo : null;
  // On some keyboards, Shift with a digit's key is how one types that digit, or + or /.
  if (event.shiftKey && digit && chosen && !/[\d+]/.test(key)) return digit === "0" ? () => giveTo(null) : () => numbered(digit) && giveTo(numbered(digit));
  const isItsOwn = key === " " ? target.matches(".tick, summary") : key.length > 1 && target.matches("#scroll");
  return Object.hasOwn(keys, key) && !isItsOwn ? keys[key] : null;
}

document.addEventListener("keydown", (event) => {
  const action = actionFor(event);
  if (!action) return;
  event.preventDefault();
  action(event);
});
// Space plays even where a button has the focus; Enter presses the button.
document.addEventListener("keyup", (event) => { if (event.key === " " && event.target.matches("button")) event.preventDefault(); });
document.addEventListener("click", (event) => { if (event.detail && event.target.matches(".tick, summary")) event.target.blur(); });
one("#time").addEventListener("focus", (event) => event.target.select());
one("#time").addEventListener("blur", (event) => { event.target.removeAttribute("aria-invalid"); placeHead(); });

one("#length").textContent = clock(data.seconds);
(function animate() {
  if (transport.playing && now() >= data.seconds && !transport.heard.length) update({ playing: false });
  if (transport.playing) announce("tick");
  requestAnimationFrame(animate);
})();
showChosen();
update();
