// The editor's corrections to people and turns.
const NEW_TURN_SECONDS = 1, SHORTEST_TURN = 0.05, TURN_SLACK = 0.4;
const rowOf = (lane) => lanes.indexOf(lane) - 1;
const spanOf = (lane, [start, end]) => (lane ? { start, end, row: rowOf(lane) } : { start, end, row: 0, is_new: true });
const playHead = () => Number(now().toFixed(3));
const ticked = () => lanes.filter((lane) => one(".tick", lane.element)?.checked);
const holdsMiddle = ([start, end], cue) => start <= (cue.start + cue.end) / 2 && (cue.start + cue.end) / 2 <= end;

// The chosen turn becomes these, of which the last is then chosen.
function replaceTurn(turns, lane = chosen.lane) {
  const remove = chosen.turn ? [spanOf(chosen.lane, chosen.turn)] : [];
  const whole = lane && lane !== chosen.lane ? cues.filter((cue) => cue.row === rowOf(chosen.lane) && holdsMiddle(turns[0], cue)) : [];
  if (!change({ remove, add: turns.map((turn) => spanOf(lane, turn)) })) return;
  for (const cue of whole) cue.row = rowOf(lane); // until the server has cut them word by word
  search(false);
  choose(lane ?? chosen.lane, lane && turns.at(-1));
}

// With no turn chosen, it chooses the lane.
function giveTurn(taker) {
  if (!chosen?.turn && taker) choose(taker);
  else if (chosen?.turn && taker !== chosen.lane) replaceTurn([chosen.turn], taker);
}

// It takes its stretch of the turns along, and so its sound.
function giveSentence(cue, taker) {
  saveTyping();
  const owner = lanes[cue.row + 1], { start, end, text } = cue;
  if (taker === owner) return;
  const others = cues.filter((each) => each !== cue && each.row === cue.row);
  const widened = (near, far) => (Math.abs(near - far) < TURN_SLACK && !others.some((each) => holdsMiddle([Math.min(near, far), Math.max(near, far)], each)) ? far : near);
  const spans = (owner?.turns ?? []).filter(([from, to]) => from < end && start < to)
    .map(([from, to]) => [widened(Math.max(from, start), from), widened(Math.min(to, end), to)]);
  change({
    remove: spans.map((span) => spanOf(owner, span)), add: spans.map((span) => spanOf(taker, span)),
    words: taker ? [{ start, end, old: text, text, row: rowOf(taker) }] : [],
  });
}

function cutTurn() {
  const [start, end] = chosen?.turn ?? [];
  if (start + SHORTEST_TURN < now() && now() < end - SHORTEST_TURN) replaceTurn([[start, playHead()], [playHead(), end]]);
}

function trimTurn(side) {
  const turn = chosen?.turn?.with(side, playHead());
  if (turn && turn[1] - turn[0] > SHORTEST_TURN) replaceTurn([turn]);
}

function dropTurn() {
  if (chosen?.turn) replaceTurn([]);
}

function addTurn() {
  const lane = chosen?.lane.number ? chosen.lane : lanes[1], start = playHead();
  if (!data.hasTurns || start > data.seconds - SHORTEST_TURN) return;
  choose(lane);
  replaceTurn([[start, Math.min(start + NEW_TURN_SECONDS, data.seconds)]]);
}

function undo() {
  saveTyping();
  if (!one("#undo").disabled) change({ undo: true });
}

function join(people) {
  if (change({ join: people.map(rowOf) })) for (const lane of people) one(".tick", lane.element).checked = false;
  showTools();
}

function saveName(field) {
  const lane = lanes.find((each) => each.element.contains(field)), name = field.value.trim();
  if (!lane || name === lane.name) return;
  const namesake = name && lanes.find((each) => each !== lane && each.name.toLowerCase() === name.toLowerCase());
  if (!namesake && change({ names: [{ row: rowOf(lane), old: lane.name, name }] })) return;
  field.value = lane.name;
  if (namesake && confirm(`Another lane is ${namesake.title}. Are they one person? OK joins them.`)) join([namesake, lane]);
}

let sentenceInHand = null; // what the list of people gives away, if not the chosen turn

function showTools() {
  const turn = data.hasTurns && chosen?.turn, list = one("#taker");
  const prompt = sentenceInHand ? "Give the sentence to…" : turn ? `Give ${clock(turn[0], 1)}–${clock(turn[1], 1)} to…` : "Click a turn or a sentence";
  const options = [new Option(prompt, ""), ...lanes.filter((lane) => lane.number).map((lane) => new Option(lane.title, lane.number)), new Option("A new person", 0)];
  if (options.map((each) => each.text).join() !== [...list.options].map((each) => each.text).join()) list.replaceChildren(...options);
  list.disabled = !(turn || sentenceInHand);
  for (const button of document.querySelectorAll("#split, #trim-start, #trim-end, #drop, #write")) button.disabled = !turn;
  one("#write").hidden = !data.hasWords;
  one("#add").disabled = !data.hasTurns;
  one("#join").hidden = ticked().length < 2;
  one("#outputs").replaceChildren(...data.outputs.map(({ name, title, file }) => (file
    ? Object.assign(document.createElement("a"), { textContent: file, href: `files/${encodeURIComponent(file)}`, download: file })
    : Object.assign(document.createElement("button"), { textContent: title, onclick: () => change({ outputs: [name] }) }))));
}

one("#taker").addEventListener("change", (event) => {
  const taker = numbered(event.target.value) ?? null;
  event.target.value = "";
  if (sentenceInHand) giveSentence(sentenceInHand, taker);
  else giveTurn(taker);
});
const tools = { undo, join: () => join(ticked()), split: cutTurn, "trim-start": () => trimTurn(0), "trim-end": () => trimTurn(1), drop: dropTurn, add: addTurn };
for (const [id, action] of Object.entries(tools)) one(`#${id}`).addEventListener("click", action);
one("#lanes").addEventListener("change", (event) => (event.target.matches(".name") ? saveName(event.target) : showTools()));
one("#cues").addEventListener("focusin", (event) => { sentenceInHand = cueOf(event.target); showTools(); });
document.addEventListener("chosen", () => { sentenceInHand = null; showTools(); });
document.addEventListener("edited", showTools);
document.addEventListener("leaving", () => { if (document.activeElement.matches(".name")) saveName(document.activeElement); });
