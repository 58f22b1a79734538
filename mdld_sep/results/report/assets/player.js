// One play head for all lanes. Only the files that can be heard are playing.
const one = (selector, parent = document) => parent.querySelector(selector);
const pressed = (button) => button?.getAttribute("aria-pressed") === "true";
const toggle = (button, on = !pressed(button)) => button.setAttribute("aria-pressed", on);
const announce = (name) => document.dispatchEvent(new Event(name));
const lanes = [], players = [];
const transport = { position: 0, since: 0, playing: false, heard: [] };
const broken = new Set(), fetched = new Set();
const MOST_SLIP = 0.04; // seconds; more would be heard as an echo
const MOST_FETCHED_SECONDS = 1200; // a longer file is too large to hold
const BACK_SECONDS = 3;

function audible() {
  const withSound = lanes.filter((lane) => lane.mute), soloed = withSound.filter((lane) => pressed(lane.solo));
  return soloed.length ? soloed : withSound.filter((lane) => !pressed(lane.mute));
}

// With nothing to hear, the clock runs by itself.
function now() {
  const leader = transport.heard[0];
  if (!transport.playing || leader?.seeking) return transport.position;
  return leader ? leader.currentTime : Math.min(data.seconds, transport.position + (performance.now() - transport.since) / 1000);
}

function update({ position = now(), playing = transport.playing } = {}) {
  const heard = audible();
  const version = (lane) => (pressed(one("#before")) && one(".before", lane.element)) || one(".after", lane.element);
  Object.assign(transport, {
    position: Math.min(Math.max(position, 0), data.seconds), since: performance.now(), playing,
    heard: heard.map(version).filter((player) => !broken.has(player)),
  });
  for (const lane of lanes) lane.element.classList.toggle("silent", Boolean(lane.mute) && !heard.includes(lane));
  for (const player of players) {
    if (!playing || !transport.heard.includes(player)) player.pause();
    else {
      player.playbackRate = Number(one("#speed").value);
      player.currentTime = transport.position; // all start together, or they would comb
      player.play().catch(() => {}); // pausing before it has started is no fault
    }
  }
  one("#play").textContent = playing ? "Pause" : "Play";
  tellTrouble(heard);
  announce("transport");
}

function seek(position, playing = transport.playing) {
  update({ position, playing });
  announce("sought");
}

function playOrPause() {
  if (transport.playing) update({ playing: false });
  else seek(now() >= data.seconds - 0.05 ? 0 : now(), true);
}

const cannotSeek = (player) => player.readyState > 0 && !(player.seekable.length && player.seekable.end(0) > 0);

function tellTrouble(heard) {
  const lines = [], files = [...broken].map((player) => player.dataset.file).join(", ");
  if (broken.size === players.length) lines.push("No audio was found beside this page. Keep it in its folder, with the files that it plays.");
  else if ([...broken].some((player) => player.error?.message.includes("Sink"))) lines.push("The browser found no sound output. Connect one, and load the page again.");
  else if (broken.size && data.channels > 8) lines.push(`This browser cannot play ${files}, with ${data.channels} channels. Run it with --mono to hear them here.`);
  else if (broken.size) lines.push(`Cannot play ${files}: moved, renamed, or in a format that this browser lacks. The other lanes play.`);
  if (players.some(cannotSeek)) lines.push("This server does not send parts of a file, so the audio plays only from its start. Open the page from its folder instead.");
  if (!heard.length) lines.push("Every lane is muted. Press M or S on one.");
  const box = one("#trouble");
  if (box.textContent !== lines.join(" ")) Object.assign(box, { textContent: lines.join(" "), hidden: !lines.length });
}

function fail(player) {
  // Chromium cannot seek to the last few frames of a FLAC file, and then stops for good.
  if (player.currentTime) {
    player.load();
    update({ playing: false });
    return;
  }
  const position = now();
  broken.add(player);
  const stems = lanes.slice(1).map((lane) => one(".after", lane.element));
  if (lanes[0].mute && stems.every((each) => broken.has(each))) toggle(lanes[0].mute, false);
  update({ position });
}

// A server that sends no ranges allows no seeking, but a copy in memory does.
async function makeSeekable(player) {
  if (cannotSeek(player) && !fetched.has(player) && data.seconds < MOST_FETCHED_SECONDS) {
    fetched.add(player);
    const copy = await fetch(player.src).then((response) => response.blob()).catch(() => null);
    if (copy) player.src = URL.createObjectURL(copy);
    if (copy) return;
  }
  update();
}

function watch(player) {
  player.addEventListener("ended", () => update({ playing: false, position: data.seconds }));
  player.addEventListener("timeupdate", () => {
    const settled = transport.playing && transport.heard.every((each) => !each.seeking && each.readyState > 2 && !cannotSeek(each));
    if (settled && transport.heard.includes(player) && Math.abs(player.currentTime - now()) > MOST_SLIP) update();
  });
  player.addEventListener("error", () => player.isConnected && fail(player));
  player.addEventListener("loadedmetadata", () => makeSeekable(player));
  // Either may have happened before this script ran.
  if (player.error) fail(player);
  else if (player.readyState) makeSeekable(player);
}

// The editor calls it again whenever the files have changed.
function findLanes() {
  lanes.splice(0, Infinity, ...[...document.querySelectorAll(".lane")].map((element, index) => ({
    ...data.lanes[index], element, mute: one(".mute", element), solo: one(".solo", element),
  })));
  players.splice(0, Infinity, ...document.querySelectorAll("audio"));
  broken.clear();
  if (lanes[0].mute) toggle(lanes[0].mute, true); // it is the sum of the others
  players.forEach(watch);
}

const goBack = () => seek(now() - BACK_SECONDS);
one("#desk").addEventListener("click", ({ target }) => {
  if (target.matches(".mute, .solo, #before")) {
    toggle(target);
    update();
    announce("switched");
  }
});
one("#play").addEventListener("click", playOrPause);
one("#back").addEventListener("click", goBack);
one("#speed").addEventListener("change", () => update());
findLanes();
