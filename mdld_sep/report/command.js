// The one command that applies the corrections, and the labels that it may need.
const firstTurns = JSON.stringify(lanes.map((lane) => lane.turns));
const nameKey = (lane) => (isRenamed(lane) ? typedName(lane) : lane.label).toLowerCase();
const isTicked = (lane) => Boolean(one(".tick", lane.element)?.checked);
let savedLabels = "";

function quoted(word) {
  if (data.shell === "windows") return /^[\w.:\\/+-]+$/.test(word) ? word : `"${word.replaceAll('"', '""')}"`;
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

function nameOf(group) {
  const renamed = group.find(isRenamed);
  return renamed ? typedName(renamed) : group.find((lane) => lane.given)?.given ?? "";
}

function labels() {
  const label = (group) => nameOf(group) || (group.find((lane) => !/^source_\d+$/.test(lane.label)) ?? group[0]).label;
  const turns = persons().flatMap((group) => group.flatMap((lane) => lane.turns.map((turn) => [...turn, label(group)])));
  return turns.sort((a, b) => a[0] - b[0]).map(([start, end, name]) => `${start.toFixed(6)}\t${end.toFixed(6)}\t${name}\n`).join("");
}

// Named after its content, or a browser would number a second one and the command would miss it.
function labelsFile() {
  let hash = 0;
  for (const letter of labels()) hash = (Math.imul(hash, 31) + letter.codePointAt(0)) >>> 0;
  return `turns-${hash.toString(36)}.txt`;
}

const needsLabels = () => data.alwaysByLabels || JSON.stringify(lanes.map((lane) => lane.turns)) !== firstTurns;

function byLabels() {
  const replaced = ["-n", "--model", "--voices", "--turns-from"], folder = one("#downloads").value.replace(/[\\/]+$/, "");
  const path = `${folder}${data.shell === "windows" ? "\\" : "/"}${labelsFile()}`;
  return [...data.command.filter(([option]) => !replaced.includes(option)), ["--turns-from", path]];
}

// --join counts the sources of the first run. --only and --names count them after the joins.
function byNumbers() {
  const shown = persons().filter((group) => group[0].number).map((group) => ({
    members: group.flatMap((lane) => lane.members).sort((a, b) => a - b), name: nameOf(group),
  }));
  const all = [...shown, ...data.hiddenGroups.map((members) => ({ members }))];
  if (data.takesJoins) all.sort((a, b) => a.members[0] - b.members[0]);
  const values = {
    "--join": all.filter(({ members }) => members.length > 1).map(({ members }) => members.join("+")).join(","),
    "--only": data.hiddenGroups.length ? all.flatMap((each, index) => (shown.includes(each) ? [index + 1] : [])).join(",") : "",
    "--names": all.filter((each) => shown.includes(each)).map(({ name }) => name).join(",").replace(/,+$/, ""),
  };
  return [...data.command, ...Object.entries(values).filter(([, value]) => value)];
}

function showCommand() {
  const isJoined = persons().length < people().length, isRefused = isJoined && !data.takesJoins;
  one("#join").hidden = !(isJoined || lanes.some(isRenamed) || (undoSteps.length && needsLabels()));
  one("#saving").hidden = isRefused || !needsLabels();
  one("#copy").hidden = isRefused;
  one("#copy").textContent = "Copy";
  one("#save").textContent = savedLabels === labels() ? "Saved" : "Save the labels";
  const piped = data.command[0].includes("-") ? ", with the same audio piped in" : "";
  one("#advice").textContent = isRefused ? "Two tracks cannot have one name." : `${needsLabels() ? "Then, to" : "To"} apply your changes, run this${piped}:`;
  one("#join code").textContent = isRefused ? "" : (needsLabels() ? byLabels() : byNumbers()).flat().map(quoted).join(" ");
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
one("#downloads").value = data.downloads;
one("#downloads").addEventListener("input", showCommand);
document.addEventListener("edited", showCommand);
addEventListener("beforeunload", (event) => { if (undoSteps.length && savedLabels !== labels()) event.preventDefault(); });
