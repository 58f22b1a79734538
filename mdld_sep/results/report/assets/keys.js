// The keyboard, and the start of the page.
function toTurn(direction) {
  const among = lanes.filter((lane) => audible().includes(lane) || !lane.mute);
  const turns = among.flatMap((lane) => lane.turns.map((turn) => ({ lane, turn }))).sort((a, b) => a.turn[0] - b.turn[0]);
  // Just after a jump it goes on from the chosen turn, since two may start together.
  const at = turns.findIndex(({ turn }) => turn[0] === chosen?.turn?.[0] && turn[1] === chosen.turn[1] && Math.abs(now() - turn[0]) < 0.5);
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
  " ": playOrPause, n: () => toTurn(1), p: () => toTurn(-1), b: () => one("#before")?.click(),
  arrowleft: (event) => seek(now() - (event.shiftKey ? 60 : 5)), arrowright: (event) => seek(now() + (event.shiftKey ? 60 : 5)),
  home: () => seek(0), end: () => seek(data.seconds, false), t: () => one("#time").focus(),
  "+": () => zoom(2), "=": () => zoom(2), "-": () => zoom(0.5), 0: () => show(0, data.seconds),
  "/": () => one("#search").focus(),
};
const numbered = (number) => lanes.find((lane) => lane.number && lane.number === Number(number));
for (let number = 1; number < 10; number++) keys[number] = () => numbered(number)?.solo?.click();

const whileTyping = { f2: goBack, f4: toNextDoubt, f8: playOrPause };

// Each gives the action for a key, or nothing. The editor puts its own first.
const keyRules = [({ target, ctrlKey, metaKey, altKey }, key, isTyping) => {
  if (ctrlKey || metaKey || altKey) return null;
  if (Object.hasOwn(whileTyping, key)) return whileTyping[key];
  if (key === "enter" && target.matches("#time")) return goToTypedTime;
  if (key === "escape" || (key === "enter" && target.matches(".name"))) return () => one("#axis").focus({ preventScroll: true });
  const isItsOwn = isTyping || (key === " " ? target.matches(".tick, summary") : key.length > 1 && target.matches("#scroll"));
  return Object.hasOwn(keys, key) && !isItsOwn ? keys[key] : null;
}];

document.addEventListener("keydown", (event) => {
  const isTyping = event.target.isContentEditable || event.target.matches("select, input:not([type=checkbox], [type=range])");
  const action = !event.isComposing && keyRules.map((rule) => rule(event, event.key.toLowerCase(), isTyping)).find(Boolean);
  if (!action) return;
  event.preventDefault();
  action(event);
});
// Space plays even where a button has the focus; Enter presses the button.
document.addEventListener("keyup", (event) => { if (event.key === " " && event.target.matches("button")) event.preventDefault(); });
document.addEventListener("click", (event) => { if (event.detail && event.target.matches(".tick, summary")) event.target.blur(); });
one("#time").addEventListener("focus", (event) => event.target.select());
one("#time").addEventListener("blur", (event) => { event.target.removeAttribute("aria-invalid"); placeHead(); });

// What has the focus must not lie under the bar at the top.
new ResizeObserver(() => {
  const isStuck = getComputedStyle(one("#top")).position === "sticky";
  document.documentElement.style.setProperty("--bar", `${isStuck ? one("#top").offsetHeight : 0}px`);
}).observe(one("#top"));

one("#length").textContent = clock(data.seconds);
(function animate() {
  if (transport.playing && now() >= data.seconds && !transport.heard.length) update({ playing: false });
  if (transport.playing) announce("tick");
  requestAnimationFrame(animate);
})();
update();
