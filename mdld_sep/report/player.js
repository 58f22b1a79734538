// One track plays at a time, and all share one position, so that they are easy to compare.
const players = [...document.querySelectorAll("audio")];
for (const player of players) {
  const picture = player.parentElement.querySelector(".spectrogram");
  const silenceOthers = (takePosition) => {
    for (const other of players.filter((each) => each !== player && !each.paused)) {
      other.pause();
      if (takePosition) player.currentTime = other.currentTime;
    }
  };
  player.addEventListener("play", () => silenceOthers(true));
  player.addEventListener("timeupdate", () => {
    picture.querySelector(".playhead").style.left = `${(100 * player.currentTime) / player.duration}%`;
  });
  // Chromium cannot seek to the last few frames of a FLAC file, and then stops for good.
  player.addEventListener("error", () => {
    const earlier = Math.max(0, player.currentTime - 1);
    if (!player.currentTime) return;
    player.load();
    player.currentTime = earlier;
    player.play().catch(() => {});
  });
  picture.addEventListener("click", (event) => {
    if (!player.duration) return;
    const box = picture.getBoundingClientRect();
    silenceOthers(false);
    player.currentTime = ((event.clientX - box.left) / box.width) * player.duration;
    player.play().catch(() => {}); // pausing before it has started is no fault
  });
}
