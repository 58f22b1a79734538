// One play head for all lanes. Only the files that can be heard are playing.
const one = (selector, parent = document) => parent.querySelector(selector);
const pressed = (button) => button?.getAttribute("aria-pressed") === "true";
const toggle = (button, on = !pressed(button)) => button.setAttribute("aria-pressed", on);
const lanes = [...document.querySelectorAll(".lane")].map((element, index) => ({
  ...data.lanes[index], element, mute: one(".mute", element), solo: one(".solo", element),
}));
const players = [...document.querySelectorAll("audio")];
const transport = { position: 0, playing: false, heard: [] };
const MOST_SLIP = 0.04; // seconds; more would be heard as an echo
toggle(lanes[0].mute, true); // the mixture is the sum of the others

function audible() {
  const soloed = lanes.filter((lane) => pressed(lane.solo));
  return soloed.length ? soloed : lanes.filter((lane) => !pressed(lane.mute));
}

function now() {
  const leader = transport.playing && transport.heard[0];
  return leader && !leader.seeking ? leader.currentTime : transport.position;
}

function update({ position = now(), playing = transport.playing } = {}) {
  const heard = audible();
  const version = (lane) => (pressed(one("#before")) && one(".before", lane.element)) || one(".after", lane.element);
  Object.assign(transport, { position: Math.min(Math.max(position, 0), data.seconds), playing, heard: heard.map(version) });
  for (const lane of lanes) lane.element.classList.toggle("silent", !heard.includes(lane));
  for (const player of players) {
    if (!playing || !transport.heard.includes(player)) player.pause();
    else {
      player.currentTime = transport.position; // all start together, or they would comb
      player.play().catch(() => {}); // pausing before it has started is no fault
    }
  }
  one("#play").textContent = playing ? "Pause" : "Play";
  document.dispatchEvent(new Event("transport"));
}

function playOrPause() {
  update({ playing: !transport.playing, position: now() >= data.seconds - 0.05 ? 0 : now() });
}

for (const player of players) {
  player.addEventListener("ended", () => update({ playing: false, position: data.seconds }));
  player.addEventListener("timeupdate", () => {
    const settled = transport.playing && transport.heard.every((each) => !each.seeking && each.readyState > 2);
    if (settled && transport.heard.includes(player) && Math.abs(player.currentTime - now()) > MOST_SLIP) update();
  });
  // Chromium cannot seek to the last few frames of a FLAC file, and then stops for good.
  player.addEventListener("error", () => {
    if (!player.currentTime) return;
    player.load();
    update({ playing: false });
  });
}
for (const button of document.querySelectorAll(".mute, .solo, #before")) {
  button.addEventListener("click", () => { toggle(button); update(); });
}
one("#play").addEventListener("click", playOrPause);

// A rerun numbers its sources as before any --join, so earlier joins are named again.
one("#lanes").addEventListener("change", () => {
  const ticked = lanes.filter((lane) => one("input", lane.element)?.checked);
  const earlier = lanes.filter((lane) => lane.members.length > 1 && !ticked.includes(lane));
  const groups = [ticked.flatMap((lane) => lane.members), ...earlier.map((lane) => lane.members)];
  one("#join").hidden = ticked.length < 2;
  one("#join code").textContent = `${data.command} --join ${groups.map((group) => group.join("+")).join(",")}`;
});
