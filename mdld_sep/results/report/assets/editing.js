// The user's corrections: names, lanes that are one person, and turns that are somebody else's.
const people = () => lanes.filter((lane) => lane.number || lane.turns.length);
const nameField = (lane) => one(".name", lane.element);
const typedName = (lane) => nameField(lane)?.value.replace(/[,\s]+/g, " ").trim() ?? "";
const isRenamed = (lane) => Boolean(typedName(lane)) && typedName(lane) !== lane.title;
const titleOf = (lane) => typedName(lane) || lane.title;
const undoSteps = [];

function choose(lane, turn) {
  chosen = turn ? { lane, turn } : null;
  announce("chosen");
}

// Turns are never changed in place, so each lane's list is all that an undo needs.
function editTurns(change) {
  undoSteps.push({ turns: lanes.map((lane) => lane.turns), chosen });
  change();
  for (const lane of lanes) lane.turns = [...lane.turns].sort((a, b) => a[0] - b[0]);
  announce("edited");
}

function giveTo(taker) {
  if (!chosen || taker === chosen.lane || !data.takesTurns) return;
  editTurns(() => {
    const lane = taker ?? addPerson();
    chosen.lane.turns = chosen.lane.turns.filter((turn) => turn !== chosen.turn);
    lane.turns = [...lane.turns, chosen.turn];
    chosen = { lane, turn: chosen.turn };
  });
  if (!taker) nameField(chosen.lane).select();
}

const canCut = () => chosen && data.takesTurns && chosen.turn[0] + 0.05 < now() && now() < chosen.turn[1] - 0.05;

function cutTurn() {
  if (!canCut()) return;
  editTurns(() => {
    const { lane, turn } = chosen, at = Number(now().toFixed(3)), later = [at, turn[1]];
    lane.turns = [...lane.turns.filter((each) => each !== turn), [turn[0], at], later];
    chosen = { lane, turn: later };
  });
}

function undo() {
  const step = undoSteps.pop();
  if (!step) return;
  for (const lane of lanes.splice(step.turns.length)) lane.element.remove();
  lanes.forEach((lane, index) => { lane.turns = step.turns[index]; });
  chosen = step.chosen;
  announce("edited");
}

function addPerson() {
  const element = one("#new-lane").content.firstElementChild.cloneNode(true);
  const isTaken = (name) => lanes.some((lane) => [lane.label, titleOf(lane)].includes(name));
  let number = Math.max(...lanes.map((lane) => lane.number)) + 1;
  while (isTaken(`source_${number}`)) number++;
  const label = `source_${number}`;
  const lane = { element, number, label, title: label, turns: [], moves: [] };
  element.style.setProperty("--colour", data.colours[(number - 1) % data.colours.length]);
  one("kbd", element).textContent = number;
  nameField(lane).value = label;
  one("#lanes").append(element);
  lanes.push(lane);
  return lane;
}

function showChosen() {
  const button = (text, title, lane) => Object.assign(document.createElement("button"), {
    textContent: text, title, disabled: lane === chosen.lane, onclick: () => giveTo(lane),
  });
  const takers = chosen ? people().map((lane) => button(titleOf(lane), lane.number ? `Shift+${lane.number}` : "", lane)) : [];
  const hadFocus = one("#takers").contains(document.activeElement);
  one("#takers").replaceChildren(...takers, ...(chosen ? [button("New person", "Shift+0", null)] : []));
  if (hadFocus) one("#axis").focus({ preventScroll: true });
  one("#turn [role=status]").textContent = chosen
    ? `Give ${clock(chosen.turn[0], 1)}–${clock(chosen.turn[1], 1)} to`
    : "Click a turn to give it to someone else.";
  one("#split").disabled = !canCut();
  one("#undo").disabled = !undoSteps.length;
}

one("#turn").hidden = !data.takesTurns;
one("#split").addEventListener("click", cutTurn);
one("#undo").addEventListener("click", undo);
one("#lanes").addEventListener("input", () => announce("edited"));
for (const name of ["chosen", "edited"]) document.addEventListener(name, showChosen);
document.addEventListener("transport", () => { one("#split").disabled = !canCut(); });
