// The transcript beside the time line.
const folded = (text) => text.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
const cues = data.cues.map(([start, end, source, text, speaker]) => {
  const element = document.createElement("button");
  element.append(...["time", "b", "span"].map((tag) => document.createElement(tag)));
  Object.assign(element, { className: "cue", tabIndex: -1, onclick: () => seek(start, true) });
  one("time", element).textContent = clock(Math.floor(start));
  Object.assign(one("span", element), { textContent: text, dir: "auto" });
  // In transcript.json the user may have named a speaker who has no file.
  const first = lanes[source + 1] ?? { title: speaker, turns: [], element: document.createElement("i") };
  return { start, end, text, element, first, firstTurns: first.turns };
});
const LEFT_ALONE_MS = 4000; // after the reader has scrolled the list
let current = [], scrolledAt = -Infinity;

// Words go with their turn when it is given away.
function speakerOf(cue) {
  const middle = (cue.start + cue.end) / 2, gap = ([start, end]) => Math.max(start - middle, middle - end);
  const holds = (turn) => gap(turn) <= 0.3;
  if (!undoSteps.length || cue.first.turns.some(holds)) return cue.first;
  const whole = cue.firstTurns.find(holds);
  const isPart = (turn) => holds(turn) && whole[0] <= turn[0] && turn[1] <= whole[1] && (turn === whole || !originalTurns.has(turn));
  return (whole && lanes.find((lane) => lane.turns.some(isPart))) || cue.first;
}
const originalTurns = new Set(lanes.flatMap((lane) => lane.turns));

function nameCues() {
  for (const cue of cues) {
    const lane = speakerOf(cue), name = one("b", cue.element);
    if (name.textContent === titleOf(lane)) continue;
    name.textContent = titleOf(lane);
    cue.element.style.setProperty("--colour", lane.element.style.getPropertyValue("--colour"));
  }
}

// A phrase may run on from one of a person's cues into their next.
function search() {
  const wanted = folded(one("#search").value).trim().replace(/\s+/g, " "), hits = new Set(wanted ? [] : cues);
  for (const lane of wanted ? new Set(cues.map((cue) => cue.first)) : []) {
    const own = cues.filter((cue) => cue.first === lane), texts = own.map((cue) => `${cue.folded ??= folded(cue.text)} `);
    const all = texts.join("");
    let index = 0, from = 0;
    for (let at = all.indexOf(wanted); at >= 0; at = all.indexOf(wanted, at + 1)) {
      while (from + texts[index].length <= at) from += texts[index++].length;
      hits.add(own[index]);
      if (at + wanted.length > from + texts[index].length) hits.add(own[index + 1]);
    }
  }
  for (const cue of cues) cue.element.hidden = !hits.has(cue);
  one("#found").textContent = wanted ? `${hits.size} found` : "";
  followWords(true);
}

function followWords(force = false) {
  const time = now() + 0.02, heard = cues.filter((cue) => cue.start <= time && time < cue.end + 0.3);
  const isSame = heard.length === current.length && heard.every((cue, index) => cue === current[index]);
  if (isSame && !force) return;
  for (const cue of current) cue.element.removeAttribute("aria-current");
  for (const cue of heard) cue.element.setAttribute("aria-current", "true");
  current = heard;
  const list = one("#cues"), shown = (heard.at(-1) ?? (force ? cues.find((cue) => cue.start > time) : null))?.element;
  if (!shown || shown.hidden || (!force && performance.now() - scrolledAt < LEFT_ALONE_MS)) return;
  const top = shown.offsetTop - list.scrollTop;
  if (top < 0 || top + shown.offsetHeight > list.clientHeight) list.scrollTop = shown.offsetTop - list.clientHeight / 3;
}

// The list is one stop for Tab, and ↑ and ↓ move within it.
function stepThroughCues(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key], shown = cues.map((cue) => cue.element).filter((each) => !each.hidden);
  if (event.key === "Enter" && event.target.matches("#search")) {
    (cues.find((cue) => !cue.element.hidden && cue.start > now() + 0.05)?.element ?? shown[0])?.click();
  } else if (step) {
    const from = shown.indexOf(event.target), next = from < 0 ? shown.find((each) => each === current[0]?.element) ?? shown[0] : shown[from + step];
    (next ?? (step < 0 ? one("#search") : null))?.focus();
    scrolledAt = performance.now();
    event.preventDefault();
  }
}

if (cues.length) {
  for (const each of document.querySelectorAll("#words, .with-words")) each.hidden = false;
  one("main").classList.add("worded");
  one("#cues").lang = data.language;
  for (const cue of cues) one("#cues").append(cue.element);
  cues[0].element.tabIndex = 0;
  nameCues();
  one("#search").addEventListener("input", search);
  one("#words").addEventListener("keydown", stepThroughCues);
  for (const name of ["wheel", "touchmove", "pointerdown"]) one("#cues").addEventListener(name, () => { scrolledAt = performance.now(); }, { passive: true });
  document.addEventListener("edited", nameCues);
  document.addEventListener("sought", () => followWords(true));
  document.addEventListener("tick", () => followWords());
}
