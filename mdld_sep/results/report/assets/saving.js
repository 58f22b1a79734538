// The editor's link with its server. A change shows at once, and is sent at once. When the server
// has applied all of them, the page takes over its state, which has other tabs' changes too.
const POLL_MS = 700, MOST_KEPT_ALIVE = 60000;
const outbox = [];
const link = { waiting: data.waiting, revision: data.revision, seen: data.messages.length, sent: 0, isDown: false, isSending: false, rowsMove: false };
const peopleCount = () => lanes.filter((lane) => lane.number).length;

function tell(text) {
  const line = Object.assign(document.createElement("p"), { className: "notice", textContent: `${text} ` });
  line.append(Object.assign(document.createElement("button"), { textContent: "Close", onclick: () => line.remove() }));
  one("#messages").append(line);
}

function showSaved() {
  const unsent = outbox.length || cues.some((cue) => cue.isTyped);
  const text = link.isDown ? `The editor's server has stopped.${unsent ? " Your last change is not saved." : " All is saved."}`
    : unsent ? "Saving…" : link.waiting || link.revision !== data.revision ? "Saved. Updating the files…" : "Saved. The files are current.";
  if (one("#saved").textContent !== text) one("#saved").textContent = text;
  one("#undo").disabled = !(data.edits || link.waiting || unsent);
}

// As far as it can be told without the server. Showing it twice does no harm.
function showChange({ remove = [], add = [], words = [], names = [] }) {
  for (const { start, end, row } of remove) {
    const lane = lanes[row + 1], rest = ([from, to]) => (to <= start || end <= from ? [[from, to]] : [[from, start], [end, to]]);
    lane.turns = lane.turns.flatMap(rest).filter(([from, to]) => to - from > 0.002);
  }
  for (const { start, end, row } of add.filter((span) => !span.is_new)) lanes[row + 1].turns = [...lanes[row + 1].turns, [start, end]].sort((a, b) => a[0] - b[0]);
  const all = [...cues];
  for (const { start, end, old, text, row } of words) {
    const cue = cues.find((each) => each.start === start && each.end === end && [old, text].includes(each.text));
    if (cue) Object.assign(cue, { words: cue.text === text ? cue.words : [], text, row: row ?? cue.row });
    else if (old === null) all.push({ start, end, text, row, words: [] });
  }
  for (const { row, name } of names) {
    const lane = lanes[row + 1], field = one(".name", lane.element);
    Object.assign(lane, { name, title: name || field.placeholder });
    field.value = name;
  }
  setCues(all);
  announce("edited");
}

function change(asked) {
  const usesRows = asked.remove || asked.add || asked.names || asked.join || asked.words?.some((each) => "row" in each);
  if (usesRows && link.rowsMove) {
    tell("One moment: the last change to the people is still being applied. Then do that again.");
    return false;
  }
  link.rowsMove ||= Boolean(asked.join || asked.undo || asked.add?.some((span) => span.is_new));
  outbox.push({ people: peopleCount(), ...asked });
  link.sent++;
  showChange(asked);
  send();
  return true;
}

function post(asked) {
  const body = JSON.stringify(asked);
  return fetch("changes", { method: "POST", body, keepalive: new Blob([body]).size < MOST_KEPT_ALIVE });
}

async function send() {
  showSaved();
  if (link.isSending) return;
  link.isSending = true;
  try {
    while (outbox.length) {
      const response = await post(outbox[0]), answer = await response.json().catch(() => ({ error: response.statusText }));
      outbox.shift();
      if (response.ok) link.waiting = answer.waiting || 1;
      else tell(`Not saved: ${answer.error}.`);
      data.revision = null; // the page is ahead of its state, even if the change comes to nothing
    }
  } catch {
    link.isDown = true;
  }
  link.isSending = false;
  showSaved();
}

const fetchJson = (address) => fetch(address).then((response) => (response.ok ? response.json() : Promise.reject(response)));

async function fetchDrawings() {
  if (lanes.every((lane) => lane.envelope)) return;
  Object.assign(drawings, await fetchJson("drawings").catch(() => ({})));
  attachDrawings();
}

function takeOver(state) {
  const signature = (list) => JSON.stringify(list.map((lane) => [lane.label, lane.drawing, lane.file]));
  const isSame = signature(state.lanes) === signature(data.lanes), position = now();
  const pick = chosen && { row: lanes.indexOf(chosen.lane), start: chosen.turn?.[0] };
  Object.assign(data, state);
  if (isSame) lanes.forEach((lane, index) => Object.assign(lane, state.lanes[index]));
  else {
    const controls = () => [...one("#lanes").querySelectorAll("input, button, a")], focus = controls().indexOf(document.activeElement);
    const marks = state.lanes.length === lanes.length ? controls().map((each) => [each.ariaPressed, each.checked]) : [];
    for (const player of players) player.pause();
    one("#lanes").innerHTML = state.lanesHtml; // escaped by the server's template
    findLanes();
    marks.forEach(([ariaPressed, checked], index) => Object.assign(controls()[index] ?? {}, { ariaPressed, checked }));
    controls()[focus]?.focus({ preventScroll: true });
    attachDrawings();
    update({ position });
  }
  for (const lane of lanes.filter((each) => each.number)) one(".name", lane.element).value = lane.name;
  const lane = lanes[pick?.row];
  chosen = lane ? { lane, turn: lane.turns.find(([start, end]) => start <= pick.start && pick.start < end) } : null;
  setCues(state.cues);
  link.rowsMove = false;
  announce("edited");
  fetchDrawings();
}

const isNaming = () => lanes.some((lane) => lane.number && one(".name", lane.element).value.trim() !== lane.name && lane.element.contains(document.activeElement));

async function poll() {
  try {
    const sent = link.sent, status = await fetchJson("status"), isQuiet = () => sent === link.sent && !outbox.length;
    link.isDown = false;
    status.messages.slice(link.seen).forEach(tell);
    link.seen = status.messages.length;
    if (isQuiet()) Object.assign(link, { waiting: status.waiting, revision: status.revision });
    if (isQuiet() && !status.waiting && status.revision !== data.revision) {
      const state = await fetchJson("state");
      if (isQuiet() && !state.waiting && !isNaming()) takeOver(state);
    }
  } catch (error) {
    link.isDown = error instanceof TypeError || error.status === 403;
  }
  await send();
  setTimeout(poll, POLL_MS);
}

addEventListener("beforeunload", (event) => {
  announce("leaving");
  if (link.isDown && outbox.length) event.preventDefault();
});
addEventListener("pagehide", () => {
  announce("leaving");
  outbox.splice(1).forEach(post); // the first is on its way
});
