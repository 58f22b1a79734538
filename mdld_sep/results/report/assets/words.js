// The transcript beside the time line.
const DOUBTFUL_SCORE = 0.5, LEAST_OVERLAP = 0.3, LEFT_ALONE_MS = 4000;
let cues = [], current = [], scrolledAt = -Infinity;

// The letters and digits alone, without accents and with single spaces; and where each came from.
function folded(text) {
  let letters = "";
  const places = [];
  for (const { 0: letter, index } of text.matchAll(/[^]/gu)) {
    const plain = /['’ʼ]/.test(letter) ? "" : letter.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase().replace(/[^\p{L}\p{N}\p{M}]/gu, " ");
    if (plain === " " && (!letters || letters.endsWith(" "))) continue;
    letters += plain;
    while (places.length < letters.length) places.push([index, index + letter.length]);
  }
  return { letters, places };
}

function cueElement() {
  const element = Object.assign(document.createElement("div"), { className: "cue" });
  const [head, words] = ["button", "span"].map((tag) => element.appendChild(document.createElement(tag)));
  head.append(document.createElement("time"), document.createElement("b"));
  head.tabIndex = words.tabIndex = -1;
  words.dir = "auto";
  if (data.isEditor) Object.assign(words, { contentEditable: "plaintext-only", role: "textbox", ariaLabel: "Sentence" });
  return element;
}

// A sentence keeps its element, so that nothing moves under the reader or the cursor.
function setCues(fresh) {
  const key = (cue) => `${cue.start} ${cue.end}`, old = Map.groupBy(cues, key);
  cues = fresh.map((each) => {
    const cue = old.get(key(each))?.shift() ?? { element: cueElement(), hits: [] };
    return cue.element.cue = Object.assign(cue, each, cue.isTyped ? { text: cue.text } : {});
  });
  for (const cue of [...old.values()].flat()) {
    if (cue.isTyped) cues.push(cue);
    else cue.element.remove();
  }
  cues.sort((a, b) => a.start - b.start);
  let next = null;
  for (const { element } of cues.toReversed()) {
    if (!element.isConnected) one("#cues").insertBefore(element, next);
    next = element;
  }
  cues.forEach((cue, index) => {
    const overlaps = (other) => other.row !== cue.row && Math.min(cue.end, other.end) - Math.max(cue.start, other.start) > LEAST_OVERLAP;
    cue.element.classList.toggle("overlap", cues.slice(Math.max(0, index - 4), index + 5).some(overlaps));
  });
  if (cues.length) one("button", cues[0].element).tabIndex = 0;
  one("#words").hidden = !data.hasWords;
  one("#cues").lang = data.language ?? "";
  one("main").classList.toggle("worded", data.hasWords);
  search(false);
}

const doubtsIn = (cue) => cue.words.filter((word) => word[3] < DOUBTFUL_SCORE);

function drawCue(cue) {
  const lane = lanes[cue.row + 1], words = one("span", cue.element), name = lane?.title ?? cue.speaker;
  const marks = cue.hits.length ? cue.hits.map(([from, to]) => [from, to, "mark"]) : doubtsIn(cue).map(([from, to]) => [from, to, "u"]);
  const look = JSON.stringify([cue.text, marks]);
  if (cue.name !== name) one("b", cue.element).textContent = cue.name = name;
  one("time", cue.element).textContent ||= clock(Math.floor(cue.start));
  cue.element.style.setProperty("--colour", lane?.element.style.getPropertyValue("--colour") ?? "#667085");
  const isInUse = data.isEditor && words === document.activeElement && words.textContent.trim() === cue.text;
  if (cue.look === look || cue.isTyped || isInUse) return;
  cue.look = look;
  let done = 0;
  const parts = marks.flatMap(([from, to, tag]) => [
    cue.text.slice(done, from), Object.assign(document.createElement(tag), { textContent: cue.text.slice(from, done = to) }),
  ]);
  words.replaceChildren(...parts, cue.text.slice(done));
}

// A phrase may run on from one of a person's sentences into their next.
function search(follows = true) {
  const wanted = folded(one("#search").value).letters.trim();
  let count = 0;
  for (const cue of cues) cue.hits = [];
  for (const own of wanted ? Map.groupBy(cues, (cue) => cue.row).values() : []) {
    const texts = own.map((cue) => folded(`${cue.text} `)), all = texts.map((text) => text.letters).join("");
    let index = 0, from = 0;
    for (let at = all.indexOf(wanted); at >= 0; at = all.indexOf(wanted, at + wanted.length), count++) {
      while (from + texts[index].letters.length <= at) from += texts[index++].letters.length;
      for (let part = index, start = from; start < at + wanted.length; start += texts[part++].letters.length) {
        const places = texts[part].places.slice(Math.max(0, at - start), at + wanted.length - start);
        if (places.length) own[part].hits.push([places[0][0], places.at(-1)[1], places.length === wanted.length]);
      }
    }
  }
  for (const cue of cues) {
    cue.element.hidden = Boolean(wanted) && !cue.hits.length && !cue.element.contains(document.activeElement);
    drawCue(cue);
  }
  one("#found").textContent = wanted ? `${count} found` : "";
  if (follows) followWords(true);
}

function followWords(force = false) {
  const time = now() + 0.02, heard = cues.filter((cue) => cue.start <= time && time < cue.end + 0.3);
  const isSame = heard.length === current.length && heard.every((cue, index) => cue === current[index]);
  if (isSame && !force) return;
  for (const cue of current) cue.element.removeAttribute("aria-current");
  for (const cue of heard) cue.element.setAttribute("aria-current", "true");
  current = heard;
  const list = one("#cues"), shown = (heard.at(-1) ?? (force ? cues.find((cue) => cue.start > time) : null))?.element;
  const isBusy = document.activeElement.isContentEditable || (!force && performance.now() - scrolledAt < LEFT_ALONE_MS);
  if (!shown || shown.hidden || isBusy) return;
  const top = shown.offsetTop - list.scrollTop;
  if (top < 0 || top + shown.offsetHeight > list.clientHeight) list.scrollTop = shown.offsetTop - list.clientHeight / 3;
}

const cueOf = (node) => node.closest(".cue")?.cue;
const timeOfLetter = (cue, letter) => cue.words.findLast(([from]) => from <= letter)?.[2] ?? cue.start;

function letterAtCursor(cue) {
  const { focusNode, focusOffset } = getSelection(), words = one("span", cue.element), before = new Range();
  if (!words.contains(focusNode)) return 0;
  before.setStart(words, 0);
  before.setEnd(focusNode, focusOffset);
  return before.toString().length;
}

function playFrom(cue, letter = 0, playing = true) {
  const lane = lanes[cue.row + 1];
  if (lane && !audible().some((each) => each === lane || each === lanes[0])) {
    for (const each of lanes) if (each.solo) toggle(each.solo, false);
    toggle(lane.mute, false);
  }
  seek(timeOfLetter(cue, letter), playing);
}

function toNextDoubt() {
  const doubts = cues.flatMap((cue) => [
    ...(cue.element.matches(".overlap") ? [{ cue, time: cue.start }] : []),
    ...doubtsIn(cue).map((word, index) => ({ cue, index, time: word[2] })),
  ]).sort((a, b) => a.time - b.time);
  const next = doubts.find(({ time }) => time > now() + 0.05) ?? doubts[0];
  if (!next) return;
  document.activeElement.blur();
  seek(next.time, false);
  const words = one("span", next.cue.element), word = words.querySelectorAll("u")[next.index];
  words.focus();
  if (word) getSelection().selectAllChildren(word);
}

const nextHit = () => cues.find((cue) => cue.hits.length && timeOfLetter(cue, cue.hits[0][0]) > now() + 0.05) ?? cues.find((cue) => cue.hits.length);

// The list is one stop for Tab, and ↑ and ↓ move within it.
function stepThroughCues(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key], shown = cues.filter((cue) => !cue.element.hidden);
  if (event.key === "Enter" && event.target.matches("#search")) {
    if (nextHit()) playFrom(nextHit(), nextHit().hits[0][0]);
  } else if (step && !event.target.isContentEditable) {
    const from = shown.indexOf(cueOf(event.target)), next = from < 0 ? shown.find((cue) => cue === current[0]) ?? shown[0] : shown[from + step];
    (next ? one("button", next.element) : step < 0 ? one("#search") : null)?.focus();
    scrolledAt = performance.now();
    event.preventDefault();
  }
}

// In the editor, a click on a word is for correcting it, and only moves a resting play head.
one("#cues").addEventListener("click", (event) => {
  const cue = cueOf(event.target);
  if (!cue) return;
  if (!event.target.isContentEditable) playFrom(cue, event.target.closest("span") ? letterAtCursor(cue) : 0);
  else if (!transport.playing) playFrom(cue, letterAtCursor(cue), false);
});
one("#search").addEventListener("input", () => search());
one("#doubt").addEventListener("click", toNextDoubt);
one("#words").addEventListener("keydown", stepThroughCues);
for (const name of ["wheel", "touchmove", "pointerdown"]) one("#cues").addEventListener(name, () => { scrolledAt = performance.now(); }, { passive: true });
document.addEventListener("sought", () => followWords(true));
document.addEventListener("tick", () => followWords());
setCues(data.cues);
