import json
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mdld_sep import InputError, load_model, separate
from mdld_sep.results.record import read_record
from tests.helpers import DELAYS, FIXTURES, RATE, in_a_room, ratio_db, stems, voices, write

STORED = FIXTURES / "result-format-2"


def test_a_room_needs_no_option(run, room, room_images):
    result = run("separate", room)
    assert result.stderr == ""
    assert "counted 3 sources" in result.stdout
    assert "source_1.wav  0.75 ms earlier at mic 1" in result.stdout
    assert "Taken as a room recording" in result.stdout
    assert min(map(ratio_db, room_images, stems(Path("separated/room")))) > 13


def test_a_saved_room_model_gives_the_same_stems_and_cannot_be_sampled(run, refused, room):
    Path("room.json").write_text(run("fit", room, "--plot", "room.svg").stdout)
    document = json.loads(Path("room.json").read_text())
    assert (document["format"], document["mixing"]) == (3, "convolutive")
    assert {len(document[key]) for key in ("means", "concentrations", "weights")} == {3}
    run("separate", room, "--method=soft")
    run("separate", room, "--method=soft", "--model", "room.json", "-o", "again")
    assert ratio_db(stems(Path("separated/room")), stems(Path("again/room"))) > 100
    assert "cannot be sampled" in refused("sample", "room.json", "--count", 5)


def test_an_array_is_described_and_drawn(run, here):
    audio = in_a_room(voices(2, 6), [[2, 4], [-4, -8]]).sum(axis=0)
    said = run("separate", write(Path("a.wav"), audio), "--method=hard", "--report").stdout
    assert "delays [0.00 0.25 0.50] ms" in said
    assert "delays [0.00 -0.50 -1.00] ms" in Path("separated/a/report.html").read_text()


def test_format_2_still_opens_and_separates():
    images = in_a_room(voices(3, 2, seed=5), DELAYS)
    found = separate(images.sum(axis=0), RATE, model=STORED / "model.json", method="wiener")
    assert min(map(ratio_db, images, found.sources)) > 11
    assert read_record(STORED).stems == ["source_2.wav", "rest.wav"]


@given(
    st.sampled_from(["room.bins", "room.bin_hz", "room.factors", "room", "delays_ms", "means"]),
    st.sampled_from([None, -1, 0, 1e400, "", "AAAA", "é", [], [[1, 2]], {}, True, 10**30]),
)
def test_a_damaged_room_model_loads_or_is_refused_in_one_line(here, key, value):
    document = json.loads((STORED / "model.json").read_text())
    (document["room"] if "." in key else document)[key.rpartition(".")[2]] = value
    Path("a.json").write_text(json.dumps(document))
    try:
        assert np.isfinite(load_model("a.json").delays_ms).all()
    except InputError as error:
        assert str(error).startswith("a.json: ")
        assert "\n" not in str(error)
