// The editor's corrections to words, and its keys.
const TYPING_PAUSE_MS = 600;
let typingTimer;

function saveTyping() {
  clearTimeout(typingTimer);
  const words = cues.filter((cue) => cue.isTyped).flatMap((cue) => {
    const { start, end } = cue, text = one("span", cue.element).textContent.trim().replace(/\s+/g, " ");
    const typed = cue.isNew ? { start, end, old: null, text, row: cue.row } : { start, end, old: cue.text, text };
    Object.assign(cue, { isTyped: cue.isNew && !text, isNew: cue.isNew && !text, look: null });
    if (text === cue.text) return [];
    if (typed.old === null) cue.text = text;
    return [typed];
  });
  if (words.length) change({ words });
  showSaved();
}

function correct(cue) {
  const words = cue && one("span", cue.element);
  words?.focus();
  if (words) getSelection().setPosition(words, words.childNodes.length);
}

// For words that were missed. It stays on this page until it has some.
function addSentence() {
  if (!chosen?.turn || !data.hasWords) return;
  const [first, end] = chosen.turn, start = first < now() && now() < end ? playHead() : first;
  setCues([...cues, { start, end, row: rowOf(chosen.lane), text: "", words: [], isNew: true, isTyped: true }]);
  correct(cues.find((cue) => cue.isNew));
}

function replaceHits(all) {
  saveTyping();
  const whole = (cue) => cue.hits.filter(([, , isWhole]) => isWhole), found = cues.filter((cue) => whole(cue).length);
  const words = (all ? found : [found.find((cue) => cue.end > now()) ?? found[0]].filter(Boolean)).map((cue) => {
    const hits = all ? whole(cue) : whole(cue).slice(0, 1);
    const text = hits.reduceRight((rest, [from, to]) => rest.slice(0, from) + one("#replacement").value + rest.slice(to), cue.text);
    return { start: cue.start, end: cue.end, old: cue.text, text: text.trim().replace(/\s+/g, " ") };
  });
  if (words.length) change({ words });
}

one("#cues").addEventListener("input", (event) => {
  cueOf(event.target).isTyped = true;
  clearTimeout(typingTimer);
  typingTimer = setTimeout(saveTyping, TYPING_PAUSE_MS);
  showSaved();
});
one("#cues").addEventListener("focusout", (event) => {
  const cue = cueOf(event.target);
  saveTyping();
  if (cue.isNew) Object.assign(cue, { isTyped: false, isNew: false }) && setTimeout(() => setCues(cues.filter((each) => each !== cue)));
});
one("#write").addEventListener("click", addSentence);
one("#replace").addEventListener("click", () => replaceHits(false));
one("#replace-all").addEventListener("click", () => replaceHits(true));
document.addEventListener("leaving", saveTyping);

Object.assign(keys, {
  x: cutTurn, i: () => trimTurn(0), o: () => trimTurn(1), a: addTurn, w: addSentence, delete: dropTurn,
  e: ({ target }) => correct(cueOf(target) ?? current[0] ?? cues.find((cue) => cue.start > now())),
});
keyRules.unshift((event, key, isTyping) => {
  const cue = cueOf(event.target), digit = /^Digit(\d)$/.exec(event.code)?.[1], taker = digit === "0" ? null : numbered(digit);
  const withControl = event.ctrlKey || event.metaKey;
  if (cue && event.altKey && !withControl && taker !== undefined) return () => giveSentence(cue, taker);
  if (cue && isTyping && key === "enter") return withControl ? () => playFrom(cue, letterAtCursor(cue)) : () => correct(cues[cues.indexOf(cue) + (event.shiftKey ? -1 : 1)]);
  if (key === "enter" && event.target.matches("#replacement")) return () => replaceHits(false);
  if (key === "escape" && event.target.matches("#axis")) return () => choose(chosen?.lane ?? lanes[1]);
  if (isTyping || event.altKey) return null; // a field has its own undo
  if (withControl) return key === "z" && !event.shiftKey ? undo : null;
  // On some keyboards, Shift with a digit's key is how one types that digit, or + or /.
  return event.shiftKey && taker !== undefined && !Object.hasOwn(keys, key) ? () => giveTurn(taker) : null;
});

data.pending.forEach(showChange);
showTools();
fetchDrawings();
poll();
