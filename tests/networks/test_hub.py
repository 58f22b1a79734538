"""Downloads, from a hub that the test serves itself."""

import hashlib
import http.server
import json
import os
import socket
import subprocess
import sys
import threading

import pytest

from mdld_sep import load_settings
from mdld_sep.core.errors import InputError
from mdld_sep.networks import hub, segmentation
from tests.helpers import voices, write


@pytest.fixture
def network_file(segmenter):
    arguments = segmentation.NAME, [], lambda _: True, segmentation.REVISION
    return hub.fetched(*arguments) / segmentation.FILE


@pytest.fixture
def served():
    """The files to serve, and the hub's address."""
    files = {"config.json": b"{}"}

    class Hub(http.server.BaseHTTPRequestHandler):
        def do_HEAD(self):
            listing = [
                {"type": "file", "path": x, "size": len(y), "oid": x} for x, y in files.items()
            ]
            info = {"id": segmentation.NAME, "sha": segmentation.REVISION}
            info["siblings"] = [{"rfilename": name} for name in files]
            answer = json.dumps(listing if "/tree/" in self.path else info).encode()
            body = next((y for x, y in files.items() if self.path.endswith(x)), answer)
            self.send_response(200)
            self.send_header("X-Repo-Commit", segmentation.REVISION)
            self.send_header("ETag", hashlib.sha256(body).hexdigest())
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            return body

        def do_GET(self):
            self.wfile.write(self.do_HEAD())

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield files, f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def separate(here, **environment):
    """What it says, and which network the result records."""
    write(here / "talk.wav", voices(1, 3)[0])
    own = {"HF_HUB_CACHE": str(here / "cache"), "HF_HUB_OFFLINE": "0", "NO_PROXY": "127.0.0.1"}
    command = [sys.executable, "-m", "mdld_sep", "separate", "talk.wav", "--denoise"]
    done = subprocess.run(
        command, env=os.environ | own | environment, capture_output=True, text=True, check=True
    )
    record = json.loads((here / "separated/talk/model.json").read_text())["result"]
    return done.stderr, record["segmentation"]


def test_it_is_fetched_once_with_a_line_and_a_damaged_copy_is_mended(here, served, network_file):
    files, address = served
    files[segmentation.FILE] = network_file.read_bytes()
    said, used = separate(here, HF_ENDPOINT=address)
    assert (said.count("fetching"), used) == (1, segmentation.NAME)
    said, used = separate(here, HF_HUB_OFFLINE="1")
    assert (said.count("fetching"), used) == (0, segmentation.NAME)
    next((here / "cache").rglob("model.onnx")).write_bytes(b"half of it")
    assert separate(here, HF_ENDPOINT=address)[1] == segmentation.NAME


@pytest.mark.parametrize("fault", ["offline", "no network", "wrong digest"])
def test_without_it_a_run_goes_on_and_says_the_cost(here, served, fault):
    files, address = served
    files[segmentation.FILE] = b"another network"
    if fault == "no network":
        with socket.create_server(("127.0.0.1", 0)) as closed:
            address = f"http://127.0.0.1:{closed.getsockname()[1]}"
    said, used = separate(here, HF_ENDPOINT=address, HF_HUB_OFFLINE=str(int(fault == "offline")))
    cause = {"offline": "HF_HUB_OFFLINE", "no network": "not be fetched", "wrong digest": "altered"}
    assert cause[fault] in said
    assert "count too few" in said
    assert used == "built-in"


def test_a_folder_that_the_user_names_is_checked_too(here, network_file):
    settings = load_settings(None, {"learned.segmentation": str(here)})
    (here / "model.onnx").write_bytes(network_file.read_bytes()[:-1])
    with pytest.raises(InputError, match="no intact"):
        segmentation.segmenter_for(settings)
    (here / "model.onnx").write_bytes(network_file.read_bytes())
    assert not segmentation.segmenter_for(settings)(voices(1, 10)[0] * 0).any()


def test_a_result_does_not_hold_that_folders_path(run, here, network_file):
    write(here / "talk.wav", voices(1, 3)[0])
    run("separate", "talk.wav", "--denoise", "--set", f"learned.segmentation={network_file.parent}")
    assert str(network_file.parent.parent) not in (here / "separated/talk/model.json").read_text()
