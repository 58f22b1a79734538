"""Corrections that are made in the page, and the command that it gives for them."""

import functools
import http.server
import json
import shutil
import threading
from pathlib import Path

import pytest
import soundfile
from selenium.webdriver import Keys

from mdld_sep.results.transcript.cues import Cue
from mdld_sep.results.transcript.document import Transcript, Utterance
from tests.helpers import pan, ratio_db, spread, voices, write
from tests.results.editing.conftest import without_whisper
from tests.separation.tracks.test_debleed import in_turns

QUICK = "--method", "wiener", "--report"
PLAYING = "players.map(each => +!each.paused).join('')"
REPORT = Path("separated/talk/report.html")


@pytest.fixture
def talk(run):
    """Two people in turns of 2 s, for 8 s."""
    write(Path("talk.wav"), in_turns(2, 8).T @ pan([20, 70]))
    Path("given.txt").write_text("0\t2.5\tanna\n2\t4.5\tben\n4\t6.5\tanna\n6\t8\tben\n")
    run("separate", "talk.wav", *QUICK, "--turns-from", "given.txt")


def test_words_follow_the_play_head_and_can_be_searched_and_played(
    run, talk, any_page, monkeypatch
):
    page, trap = any_page, "</script><img src=x> café"
    cues = [Cue(0.2, 2, 0, "Good morning,"), Cue(2.2, 4, 1, trap), Cue(4.2, 6, 0, "all of you.")]
    without_whisper(monkeypatch)
    words = Transcript(tuple(Utterance(*cue) for cue in cues), "en")
    monkeypatch.setattr("mdld_sep.results.editing.listening.recognise", lambda *_: words)
    run("edit", REPORT.parent, "--transcribe")
    page.open(REPORT)
    assert [each.text for each in page.all(".cue span")] == [cue.text for cue in cues]
    page.all(".solo")[1].click()
    page.all(".cue button")[1].click()
    assert page.holds(f"{PLAYING} == '011' && now() > 2.2")
    assert page.holds("one('[aria-current] span')?.textContent == 'all of you.'")
    page.press(" ")
    assert page.holds(f"{PLAYING} == '000'")
    for query, shown in (("CAFE", [0, 1, 0]), ("morning all", [1, 0, 1])):
        page.press(Keys.ESCAPE)
        page.press("/")
        page.press(Keys.CONTROL, "a")
        page.press(query)
        assert [each.is_displayed() for each in page.all(".cue")] == shown
    assert [each.text for each in page.all(".cue mark")] == ["morning,", "all"]


def test_the_pages_follow_an_edit_of_one_result_of_a_batch(run, page, here, monkeypatch):
    tracks = voices(4)
    write(Path("in/it's here/mix.wav"), tracks.T @ pan([10, 35, 55, 80]))
    Path("in/bad.wav").write_text("no audio")
    run("separate", "in", "-n", 4, *QUICK, "--only", "1,2,4", code=1)
    folder = here / "separated/it's here/mix"
    before = {x: soundfile.read(folder / f"source_{x}.wav")[0] for x in (1, 2, 4)}
    monkeypatch.chdir(folder)
    run("edit", ".", "--join", "1+2", "--names", ",dan")
    monkeypatch.chdir(here / "in")
    assert sorted(x.name for x in folder.glob("*.wav")) == ["dan.wav", "rest.wav", "source_1.wav"]
    assert ratio_db(before[4], soundfile.read(folder / "dan.wav")[0]) > 60
    assert ratio_db(before[1] + before[2], soundfile.read(folder / "source_1.wav")[0]) > 60
    page.open(folder / "report.html")
    assert [each.text for each in page.all("kbd")] == ["1", "3"]
    page.press("3")
    assert page.value("audible().map(lane => lane.title)") == ["dan"]
    page.open(here / "separated/index.html")
    assert page.one(".index span").text == "2 sources"
    assert "bad.wav" in page.one(".notice").text
    shutil.copy("it's here/mix.wav", "bad.wav")
    run("separate", "bad.wav", "-o", here / "separated", *QUICK)
    assert "Failed" not in (here / "separated/index.html").read_text()


def test_space_plays_after_a_click_and_the_view_stays_where_it_is_put(talk, page):
    page.open(REPORT)
    page.all(".solo")[2].click()
    page.press(" ")
    assert page.holds(f"{PLAYING} == '001'")
    page.press(Keys.HOME, "+", "+", "+")
    page.one("#scroll").send_keys(Keys.END)
    assert page.holds("now() > 0.5")
    page.one("#out").click()
    assert page.value("[view.start, view.span]") == [6, 2]


def test_it_plays_what_it_can_and_says_what_is_wrong(talk, page, here):
    REPORT.with_name("anna.wav").rename("moved.wav")
    page.open(REPORT)
    page.until(lambda: "anna.wav" in page.one("#trouble").text)
    page.press(" ")
    assert page.holds(f"{PLAYING} == '001' && now() > 0.2")
    for mute in page.all(".mute")[1:]:
        mute.click()
    assert "Every lane is muted" in page.one("#trouble").text
    assert page.holds(f"now() > {page.value('now()') + 0.2}")
    page.open(Path(shutil.copy(REPORT, here)))
    page.until(lambda: "No audio was found" in page.one("#trouble").text)


def test_a_server_without_ranges_allows_seeking(talk, page, here):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=here)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        page.open(f"http://127.0.0.1:{server.server_port}/{REPORT.as_posix()}")
        assert page.holds("players.every(each => each.readyState && !cannotSeek(each))")
        page.press(Keys.ARROW_RIGHT, " ")
        assert page.value("players[1].currentTime") >= 5
        server.shutdown()


def test_stems_of_many_channels_play_or_say_why_not(run, page):
    run("separate", write(Path("talk.wav"), voices(2).T @ spread(2, 10)), *QUICK)
    page.open(REPORT)
    assert page.holds("players.every(each => each.readyState || each.error)")
    page.press(" ")
    assert page.holds("transport.heard[0].currentTime > 0.2")
    assert page.value("broken.size > 0") == ("--mono" in page.one("#trouble").text)


def test_after_a_join_the_page_has_no_old_warning_and_an_excerpt_says_so(run, mix):
    options = mix, "-n", 4, *QUICK, "--start", 0.2
    assert "4 sources were asked for" in run("separate", *options).stderr
    run("separate", *options, "--join", "1+2")
    page = Path("separated/mix/report.html").read_text()
    assert "were asked for" not in page
    assert "an excerpt, from 0:00.2 to 0:02.0" in page
    assert json.loads(Path("separated/mix/model.json").read_text())["result"]["warnings"] == []
