import contextlib
import os
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

from tests.helpers import program


def chromium(folder):
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--mute-audio", "--disable-dev-shm-usage", "--window-size=1300,1000"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    for flag in [*flags, f"--user-data-dir={folder / 'profile'}"]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    options.add_experimental_option("prefs", {"download.default_directory": str(folder)})
    return webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver")))


def firefox(folder):
    options = webdriver.FirefoxOptions()
    options.binary_location = program("firefox-esr")
    options.add_argument("--headless")
    options.set_preference("media.cubeb.force_mock_context", True)  # it needs a sound card
    options.set_preference("browser.download.folderList", 2)
    options.set_preference("browser.download.dir", str(folder))
    options.set_preference("browser.download.alwaysOpenPanel", False)
    return webdriver.Firefox(options, webdriver.FirefoxService(program("geckodriver")))


class Page:
    """A report, used as a person would."""

    def __init__(self, driver, downloads):
        self.driver, self.downloads = driver, downloads

    def open(self, path):
        self.driver.get(path if isinstance(path, str) else Path(path).resolve().as_uri())

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def one(self, selector):
        return self.driver.find_element("css selector", selector)

    def press(self, *keys):
        self.driver.switch_to.active_element.send_keys(*keys)

    def value(self, script):
        return self.driver.execute_script("return window.eval(arguments[0])", script)

    def until(self, check):
        # A file is missing for a moment while an edit is published.
        return WebDriverWait(self.driver, 20, 0.05, [FileNotFoundError]).until(lambda _: check())

    def holds(self, script):
        return self.until(lambda: self.value(script))


@pytest.fixture(scope="session")
def browsers(tmp_path_factory):
    """Each starts once, when it is first asked for."""
    with contextlib.ExitStack() as stack:
        pages = {}

        def page_in(start):
            if start not in pages:
                folder = tmp_path_factory.mktemp(start.__name__)
                pages[start] = Page(stack.enter_context(start(folder)), folder)
            return pages[start]

        yield page_in


@pytest.fixture
def page(browsers):
    page = browsers(chromium)
    page.driver.get_log("browser")
    yield page
    page.driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    page.open("about:blank")


@pytest.fixture(params=[chromium, firefox], ids=lambda start: start.__name__)
def any_page(request, browsers):
    page = browsers(request.param)
    yield page
    page.open("about:blank")
