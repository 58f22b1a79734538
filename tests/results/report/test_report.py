import os
from pathlib import Path

import numpy as np
import pytest
from selenium.webdriver.support.wait import WebDriverWait

from mdld_sep.results.report.spectrogram import COLUMNS, LOWEST_HZ, ROWS, spectrogram
from tests.helpers import voices, write
from tests.separation.outputs.test_tracks import close_microphones

NAME = "a #1 100% & é" if os.name == "nt" else "a <img src=x> #1? 100% & \"é'"


@pytest.fixture
def browser(page):
    return page.driver


def test_a_batch_can_be_browsed_and_heard_after_it_is_moved(run, mix, mixture, browser):
    odd = write(Path(f"{NAME}.aiff"), mixture, subtype="PCM_16")
    run("separate", odd, mix, "-n", 4, "--method", "wiener", "--report")
    odd.unlink()
    browser.get((Path("separated").rename("moved") / "index.html").resolve().as_uri())
    browser.find_element("link text", NAME).click()

    def holds(script):
        return WebDriverWait(browser, 20, 0.05).until(
            lambda _: browser.execute_script(f"return {script}")
        )

    assert browser.find_element("tag name", "h1").text == odd.name
    assert browser.find_element("css selector", "main > *").text.startswith("Warning: 4 sources")
    assert holds("players.length == 5 && players.every(each => each.duration == 2)")
    assert holds("document.images.length == 6 && [...document.images].every(x => x.naturalWidth)")
    browser.execute_script("players.forEach(each => each.loop = true)")
    playing = "players.map(each => +!each.paused).join('')"
    keys = browser.find_element("id", "axis").send_keys
    keys(" ")
    assert holds(f"{playing} == '01111' && now() > 0.3")
    keys("2")
    assert holds(f"{playing} == '00100'")
    keys("2")
    browser.find_elements("class name", "mute")[1].click()
    assert holds(f"{playing} == '00111'")
    keys(" ")
    browser.find_elements("class name", "picture")[2].click()
    assert holds(f"{playing} == '00000' && Math.abs(now() - 1) < 0.02")
    keys("+")
    assert holds("view.span == 1 && Math.abs(view.start - 0.5) < 0.02")
    assert "mdld-sep edit ." in browser.find_element("id", "to-edit").text
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    assert holds("document.documentElement.scrollWidth == 360")
    assert browser.get_log("browser") == []


def test_tracks_can_be_heard_before_and_after(run, browser):
    audio = close_microphones(voices(2, 5), [0, 1], 2).sum(axis=0)
    paths = [write(Path(f"{x}.wav"), y) for x, y in zip(("a", NAME), audio.T, strict=True)]
    run("separate", *paths, "--debleed", "--method=wiener", "--report")
    browser.get(Path("separated/a/report.html").resolve().as_uri())
    names = browser.find_elements("css selector", ".lane header b")
    assert [each.text for each in names] == ["Recording", "a", NAME]
    assert all(
        "heard for 0:0" in x.text for x in browser.find_elements("css selector", ".lane span")[1:]
    )
    heard = "return transport.heard.map(each => each.className + each.duration).join()"
    for expected in ("after5,after5", "before5,before5"):
        WebDriverWait(browser, 20, 0.05).until(
            lambda _, x=expected: browser.execute_script(heard) == x
        )
        browser.find_element("id", "axis").send_keys("b")
    browser.find_element("id", "spectra").click()
    pictures = set()
    for _ in range(2):
        pictures.add(browser.execute_script("return one('canvas', lanes[1].element).toDataURL()"))
        browser.find_element("id", "before").click()
    assert len(pictures) == 2
    assert browser.get_log("browser") == []


def test_a_users_index_is_kept(run, mix, mixture):
    Path("index.html").write_text("mine")
    for _ in range(2):
        run("separate", mix, write(Path("b.wav"), mixture), "-o", ".", "--method=hard", "--report")
    assert Path("index.html").read_text() == "mine"
    assert sorted(path.name for path in Path().glob("*.html")) == ["index.html", "index_2.html"]


@pytest.mark.parametrize("seconds", [1, 100])
def test_a_spectrogram_has_one_size_and_shows_a_tone_in_its_place(seconds):
    time = np.arange(8000 * seconds) / 8000
    tone = np.sin(2 * np.pi * 1000 * time) * (time > seconds / 2)
    power = spectrogram(iter(np.array_split(tone[None], 7, axis=1)), len(tone), 8000, 4000)
    assert power.shape == (ROWS, COLUMNS)
    assert not power[:, : COLUMNS * 9 // 20].any()
    row = ROWS * np.log(4000 / 1000) / np.log(4000 / LOWEST_HZ)
    assert np.abs(power[:, COLUMNS * 11 // 20 :].argmax(axis=0) + 0.5 - row).max() <= 1
