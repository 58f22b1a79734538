"""The editor, on a server that each test starts: its guards, its queue, and its page."""

import http.client
import json
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest
import soundfile
from selenium.webdriver import Keys

from mdld_sep.results.editing import pending
from mdld_sep.results.editing.changes import Change, Naming
from mdld_sep.results.locking import locked
from mdld_sep.results.publishing import SWAP
from tests.helpers import RATE, pan, ratio_db
from tests.results.editing import conftest as editing
from tests.results.editing.conftest import files_in, said, spoken, turns_in

worked_on, result = editing.worked_on, editing.result
TRAP = "</script><img src=x onerror=alert(1)> it’s, café"


class Server:
    def __init__(self, folder):
        command = [sys.executable, "-m", "mdld_sep", "edit", str(folder), "--no-browser"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.link = self.process.stdout.readline().strip()
        self.address = urlsplit(self.link)

    def ask(self, path, body=None, **headers):
        connection = http.client.HTTPConnection(self.address.netloc)
        path = path if path.startswith("/") else self.address.path + path
        own = {} if body is None else {"Origin": f"http://{self.address.netloc}"}
        headers = {key: value for key, value in (own | headers).items() if value}
        connection.request("GET" if body is None else "POST", path, body, headers)
        with connection.getresponse() as response:
            return response.status, response.read()

    def change(self, **change):
        assert self.ask("0/changes", json.dumps(change))[0] == 200

    def settled(self):
        for _ in range(600):
            if not (status := json.loads(self.ask("0/status")[1]))["waiting"]:
                return status
            time.sleep(0.05)
        pytest.fail("the changes were never applied")

    def first_sentence(self):
        cue = json.loads(self.ask("0/state")[1])["cues"][0]
        return {"start": cue["start"], "end": cue["end"], "old": cue["text"]}

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()


@pytest.fixture
def server(result):
    yield (server := Server(result))
    server.kill()


def test_it_lets_nobody_else_in(server, result):
    before, undo = files_in(result), '{"undo": true}'
    listening = psutil.Process(server.process.pid).net_connections()
    assert {x.laddr.ip for x in listening if x.status == "LISTEN"} == {"127.0.0.1"}
    assert server.ask("0/")[0] == 200
    for path in ("/", "/0/state", "/wrong/0/state", "/%C3%A9/0/"):
        assert server.ask(path)[0] == 403
    assert server.ask("0/state", Host=f"other.example:{server.address.port}")[0] == 403
    for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
        assert server.ask("0/state", Origin=origin)[0] == 403
        assert server.ask("0/changes", undo, Origin=origin)[0] == 403
    assert server.ask("0/changes", undo, Origin=None)[0] == 403

    (result / "private.txt").write_text("mine")
    for name in ("private.txt", "../../talk.wav", "..%2F..%2Ftalk.wav", ".undo"):
        assert server.ask(f"0/files/{name}")[0] == 404
    assert server.ask("1/")[0] == 404
    stem = (result / "source_1.wav").read_bytes()
    assert server.ask("0/files/source_1.wav", Range="bytes=100-") == (206, stem[100:])
    (result / "private.txt").unlink()

    long_name = json.dumps({"names": [{"row": 0, "old": "", "name": "x" * 201}]})
    for body in ("{", b"\xff", '{"run": 1}', '{"join": [-1, 99]}', long_name):
        assert server.ask("0/changes", body)[0] == 400
    assert server.ask("0/changes", "", **{"Content-Length": "5000000"})[0] == 413
    assert files_in(result) == before
    (result / "turns.txt").unlink()
    (result / "turns.txt").symlink_to(Path("talk.wav").resolve())
    assert server.ask("0/files/turns.txt")[0] == 404


def test_changes_of_every_kind_are_undone_in_order(server, result):
    before, first, turn = files_in(result), server.first_sentence(), turns_in(result)[1]
    span = {"start": turn[0], "end": turn[1]}
    server.change(words=[first | {"text": "Hello."}])
    server.change(people=3, names=[{"row": 0, "old": "", "name": "Smith, John"}])
    server.change(people=3, remove=[span | {"row": 1}], add=[span | {"row": 0, "is_new": True}])
    server.change(people=4, words=[{"start": 9.9, "end": 10, "old": None, "text": "Bye", "row": 2}])
    server.change(people=4, join=[1, 2])
    server.change(outputs=["docx"])
    assert server.settled()["messages"] == []
    people = ["Smith, John", "source_3", "source_2", "Smith, John", "source_2", "source_2"]
    assert [who for who, _ in said(result)] == people
    assert "Smith, John: Hello." in (result / "transcript.txt").read_text()
    for _ in range(6):
        server.change(undo=True)
    assert server.settled()["messages"] == []
    for name in ("transcript.json", "transcript.srt", "turns.txt", "source_2.wav", "source_3.wav"):
        assert (result / name).read_bytes() == before[name], name


def test_a_second_tab_or_a_command_is_not_overwritten(server, result, run):
    first = server.first_sentence()
    server.change(words=[first | {"text": "From one tab."}])
    server.change(words=[first | {"text": "From another."}])
    run("edit", result, "--names", "anna")
    server.change(people=3, names=[{"row": 0, "old": "", "name": "ben"}])
    messages = " ".join(server.settled()["messages"])
    assert said(result)[0] == ("anna", "From one tab.")
    assert "Yours was: ben" in messages


def test_a_kill_loses_nothing_and_saving_does_not_wait(server, result, run):
    first = server.first_sentence()
    with locked(result, 1):
        server.change(words=[first | {"text": "Kept."}])
        server.kill()
    assert said(result)[0][1] != "Kept."
    run("edit", result, "--names", "anna")
    assert said(result)[0] == ("anna", "Kept.")


def test_an_undo_is_not_done_twice_after_a_kill(result, run, monkeypatch):
    run("edit", result, "--names", "anna")
    pending.save_change(result, Change(3, names=(Naming(0, "anna", "ben"),)))
    pending.save_change(result, Change(undo=True))
    remove = pending._remove

    def killed_after_the_undo(path, begun):
        if begun.exists():
            raise KeyboardInterrupt
        remove(path, begun)

    with monkeypatch.context() as patch:
        patch.setattr(pending, "_remove", killed_after_the_undo)
        run("edit", result, "--names", ",", code=130)
    run("edit", result, "--names", ",")
    assert said(result)[0][0] == "anna"


def test_a_batchs_folder_lists_its_results(result):
    shutil.copytree(result, result.with_name("a <b>"))
    server = Server(result.parent)
    try:
        assert b'href="0/">a &lt;b&gt;' in server.ask("")[1]
        assert server.ask("1/")[0] == 200
    finally:
        server.kill()


def current(page):
    page.until(lambda: page.one("#saved").text == "Saved. The files are current.")


def test_a_result_is_corrected_by_keyboard(server, result, any_page):
    page, total = any_page, soundfile.read("talk.wav")[0]
    page.open(server.link)
    page.one(".name").send_keys("Smith, <i>John", Keys.ENTER)
    page.press("e")
    page.press(Keys.CONTROL, "a")
    page.press(TRAP, Keys.ENTER)
    page.press(" more")
    page.driver.refresh()  # before the typing has paused
    page.until(lambda: said(result)[1][1].endswith("w1d more"))
    current(page)
    assert said(result)[0] == ("Smith, _i_John", TRAP)
    assert page.all(".cue span")[0].text == TRAP
    assert page.all(".cue img") == []

    page.all(".cue span")[1].click()
    page.press(Keys.ALT, "3")
    page.press(Keys.ESCAPE)
    page.press("t")
    page.press("6.1", Keys.ENTER)
    page.press("n")
    page.press("t")
    page.press("7", Keys.ENTER)
    page.press("x")
    page.press(Keys.SHIFT, "0")
    page.until(lambda: len(page.all(".name")) == 4)
    current(page)
    assert [who for who, _ in said(result)[1:5]] == ["source_3"] * 2 + [
        "Smith, _i_John",
        "source_4",
    ]
    assert [x.get_attribute("placeholder") for x in page.all(".name")][3] == "Speaker 4"
    stems = [x for x in result.glob("*.wav") if x.name != "mixdown.wav"]
    assert np.abs(sum(soundfile.read(x)[0] for x in stems) - total).max() < 1e-4
    ((start, end, _),) = (turn for turn in turns_in(result) if turn[2] == "source_4")
    assert (start, end) == pytest.approx((7, 7.7), abs=0.15)
    moved = np.s_[round(start * RATE) : round(end * RATE)]
    fourth = soundfile.read(result / "source_4.wav")[0]
    assert ratio_db(np.outer(spoken()[0], pan([15]))[moved], fourth[moved]) > 15
    page.press(Keys.CONTROL, "z")
    page.until(lambda: len(page.all(".name")) == 3)

    page.press("/")
    page.press("it's cafe")
    assert page.one(".cue mark").text == "it’s, café"
    page.one("#replacement").send_keys("tea", Keys.ENTER)
    page.one(".name").send_keys(Keys.CONTROL, "a")
    page.press(Keys.DELETE, Keys.ENTER)
    page.until(lambda: said(result)[0] == ("source_1", TRAP.replace("it’s, café", "tea")))
    current(page)
    page.one("#speed").send_keys("2")
    page.one("#play").click()
    player = page.all("audio")[1]
    assert page.until(lambda: player.get_property("playbackRate") == 2)
    assert page.until(lambda: player.get_property("currentTime") > 0.2)
    assert page.all("#messages p") == []


def test_doubts_new_words_and_a_narrow_window(server, result, page):
    document = json.loads((result / "transcript.json").read_text())
    document["segments"][2]["words"][1]["score"] = 0.1
    (result / "transcript.json").write_text(json.dumps(document))
    phone = {"width": 380, "height": 640, "deviceScaleFactor": 1, "mobile": True}
    page.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    page.open(server.link)
    assert page.value("document.documentElement.scrollWidth") == 380
    page.press(Keys.F4)
    page.press("sure")
    page.press(Keys.F2, Keys.ESCAPE)
    assert page.value("now()") == pytest.approx(document["segments"][2]["words"][1]["start"] - 3)
    page.press("a", "w")
    page.press("Yes.", Keys.ESCAPE)
    page.until(lambda: len(said(result)) == 6)
    assert [said(result)[x][1] for x in (1, 3)] == ["Yes.", "w2a sure w2c w2d"]
    current(page)
    assert page.driver.get_log("browser") == []


def test_a_page_that_loads_while_an_edit_is_published_is_whole(server, result):
    assert server.ask("0/status")[0] == 200
    (journal := result / SWAP / "journal.json").parent.mkdir()
    journal.touch()
    aside = (result / "transcript.json").rename("aside.json")
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(server.ask, "0/state")
        time.sleep(0.3)
        aside.rename(result / "transcript.json")
        journal.unlink()
        assert len(json.loads(answer.result()[1])["cues"]) == 5
