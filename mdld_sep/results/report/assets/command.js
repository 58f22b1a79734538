// The one command that applies the corrections, and the labels that it may need.
const firstTurns = JSON.stringify(lanes.map((lane) => lane.turns));
const nameKey = (lane) => (isRenamed(lane) ? typedName(lane) : lane.label).toLowerCase();
const isTicked = (lane) => Boolean(one(".tick", lane.element)?.checked);
let savedLabels = "";

function quoted(word) {
  if (navigator.platform.startsWith("Win")) return /^[\w.:\\/+-]+$/.test(word) ? word : `"${word.replaceAll('"', '""')}"`;
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\"'\"'")}'`;
}

// Lanes are one person if they are ticked together, or have one name.
function persons() {
  let groups = [];
  for (const lane of people()) {
    const isSame = (other) => (isTicked(lane) && isTicked(other)) || nameKey(lane) === nameKey(other);
    const met = groups.filter((group) => group.some(isSame));
    groups = [...groups.filter((group) => !met.includes(group)), [...met.flat(), lane]];
  }
  return groups;
}

const nameOf = (group) => (group.some(isRenamed) ? typedName(group.find(isRenamed)) : "");

// People who have files go by their labels, and get their new names by --names.
function labels() {
  const label = (lane) => (lane.mute ? lane.label : titleOf(lane));
  const turns = people().flatMap((lane) => lane.turns.map((turn) => [...turn, label(lane)]));
  return turns.sort((a, b) => a[0] - b[0]).map(([start, end, name]) => `${start.toFixed(6)}\t${end.toFixed(6)}\t${name}\n`).join("");
}

// Named after its content, or a browser would number a second one and the command would miss it.
function labelsFile() {
  let hash = 0;
  for (const letter of labels()) hash = (Math.imul(hash, 31) + letter.codePointAt(0)) >>> 0;
  return `turns-${hash.toString(36)}.txt`;
}

const needsLabels = () => JSON.stringify(lanes.map((lane) => lane.turns)) !== firstTurns;

// --join counts the files as they are, and --names counts them after the joins.
function command() {
  const groups = persons().map((group) => group.filter((lane) => lane.number && lane.mute)).filter((group) => group.length);
  const numbers = (group) => group.map((lane) => lane.number).sort((a, b) => a - b);
  groups.sort((a, b) => numbers(a)[0] - numbers(b)[0]);
  const values = {
    "--turns-from": needsLabels() ? labelsFile() : "",
    "--join": groups.filter((group) => group.length > 1).map((group) => numbers(group).join("+")).join(","),
    "--names": groups.map(nameOf).join(",").replace(/,+$/, ""),
  };
  return ["mdld-sep", "edit", ".", ...Object.entries(values).filter(([, value]) => value).flat()];
}

function showCommand() {
  one("#join").hidden = command().length === 3;
  one("#saving").hidden = !needsLabels();
  one("#copy").textContent = "Copy";
  one("#save").textContent = savedLabels === labels() ? "Saved" : "Save the labels";
  one("#advice").textContent = `${needsLabels() ? "Then, to" : "To"} apply your changes, run this in the folder of this page, and reload it:`;
  one("#join code").textContent = command().map(quoted).join(" ");
}

one("#save").addEventListener("click", () => {
  savedLabels = labels();
  const href = URL.createObjectURL(new Blob([savedLabels], { type: "text/plain" }));
  Object.assign(document.createElement("a"), { href, download: labelsFile() }).click();
  showCommand();
});
one("#copy").addEventListener("click", () => {
  getSelection().selectAllChildren(one("#join code"));
  navigator.clipboard?.writeText(one("#join code").textContent).then(() => { one("#copy").textContent = "Copied"; }, () => {});
});
document.addEventListener("edited", showCommand);
addEventListener("beforeunload", (event) => { if (undoSteps.length && savedLabels !== labels()) event.preventDefault(); });
