"""The editor in Chromium, on an hour with ten people and 10,000 words."""

import json
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from selenium import webdriver

from mdld_sep.results.transcript.cues import Word
from mdld_sep.results.transcript.document import Transcript, transcript_text, utterance_of
from scripts.benchmarks.data import load_speakers
from scripts.benchmarks.tables import Row, write_table
from scripts.benchmarks.timing import COMMAND, looped, run_command

_PEOPLE, _TURN_SECONDS, _WORDS_A_TURN, _RATE = 10, 3.6, 10, 16_000


def _made_up_result(work: Path, audio: Path, minutes: float) -> Path:
    """Its turns and words are made up, since only their number matters."""
    recording = looped(work / "hour.wav", load_speakers(audio)[0][:, None], _RATE, minutes)
    starts, names = np.arange(0, 60 * minutes - 1, _TURN_SECONDS).tolist(), range(_PEOPLE)
    lines = (f"{x}\t{x + 3}\tperson {n % _PEOPLE}\n" for n, x in enumerate(starts))
    (work / "turns.txt").write_text("".join(lines), "utf-8")
    options = "--turns-from", work / "turns.txt", "--bits", "16", "-o", work
    run_command(*COMMAND, "separate", recording, *options)

    def words(start: float) -> list[Word]:
        times = np.linspace(start, start + 3, _WORDS_A_TURN + 1).tolist()
        return [
            Word(times[n], times[n + 1], f" word{n}", 0, (n + 4) / 13) for n in range(_WORDS_A_TURN)
        ]

    utterances = tuple(utterance_of(words(x), n % _PEOPLE) for n, x in enumerate(starts))
    text = transcript_text(Transcript(utterances, "en"), [f"person {n}" for n in names])
    (work / "hour/transcript.json").write_text(text, "utf-8")
    model = json.loads((work / "hour/model.json").read_bytes())
    model["result"]["files"]["transcript.json"] = len(text)
    model["result"]["digests"]["transcript.json"] = ""
    (work / "hour/model.json").write_text(json.dumps(model), "utf-8")
    run_command(*COMMAND, "edit", work / "hour", "--export", "csv")
    return work / "hour"


def _seconds(act: Callable[[], object], is_done: Callable[[], object] = lambda: True) -> float:
    began = time.perf_counter()
    act()
    while not is_done():
        time.sleep(0.01)
    return time.perf_counter() - began


def _measured(browser: webdriver.Chrome, link: str) -> dict[str, float]:
    def status() -> str:
        return browser.find_element("id", "saved").text

    def typed() -> float:
        words = browser.find_element("css selector", ".cue span")
        words.send_keys(" and more")
        return _seconds(lambda: words.send_keys("\n"), lambda: status().startswith("Saved"))

    found = {"opening the page": _seconds(lambda: browser.get(link), status)}
    found["saving a sentence"] = typed()
    found["until the files have it"] = _seconds(status, lambda: "current" in status())
    axis = browser.find_element("id", "axis")
    axis.send_keys("n")
    axis.send_keys(webdriver.Keys.SHIFT, "5")
    found["saving a sentence while a moved turn is written"] = typed()
    found["until the files have both"] = _seconds(status, lambda: "current" in status())
    return found


def editor_table(path: Path, audio: Path, small: bool) -> None:
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    for flag in ("--headless", "--no-sandbox", "--disable-gpu", "--window-size=1300,1000"):
        options.add_argument(flag)
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with tempfile.TemporaryDirectory() as work, webdriver.Chrome(options, service) as browser:
        folder = _made_up_result(Path(work), audio, 1 if small else 60)
        command = *COMMAND, "edit", str(folder), "--no-browser"
        began = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            assert server.stdout
            try:
                link = server.stdout.readline().strip()
                found = {"starting the server": time.perf_counter() - began}
                found |= _measured(browser, link)
            finally:
                server.kill()
    rows: list[Row] = [{"work": name, "seconds": seconds} for name, seconds in found.items()]
    write_table(path, rows, "The editor in Chromium, on an hour with ten people and 10,000 words.")
