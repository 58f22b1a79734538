"""--turns-from, in each kind of recording."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mdld_sep
from mdld_sep.core.errors import collect_warnings
from tests.helpers import RATE, in_a_room, pan, ratio_db, stems, voices, write

SECONDS = 24
TURNS = [(2 * n + 0.2, 2 * n + 1.9, "abc"[n % 3]) for n in range(SECONDS // 2)]


def talk(turns=TURNS):
    tracks, times = voices(3, SECONDS), np.arange(SECONDS * RATE) / RATE
    for track, name in zip(tracks, "abc", strict=True):
        track[:] *= sum((times > start) & (times < end) for start, end, who in turns if who == name)
    return tracks


def labels(turns, path="labels.txt"):
    Path(path).write_text("".join(f"{x}\t{y}\t{who}\n" for x, y, who in turns), "utf-8")
    return path


def images_of(scene):
    tracks, late = talk(), np.arange(SECONDS * RATE) >= SECONDS * RATE // 2
    if scene == "swapped":
        return (
            in_a_room(tracks * ~late, [6, 1, -5])
            + in_a_room(tracks[[1, 0, 2]] * late, [6, 1, -5])[[1, 0, 2]]
        )
    if scene == "one seat":
        return np.array([in_a_room(tracks[[n, n]], [6, -5])[n // 2] for n in range(3)])
    return tracks[:, :, None] * pan([20, 20, 70] if scene == "panned" else [0, 0, 90])[:, None]


@pytest.mark.parametrize("scene", ["swapped", "one seat", "panned", "call"])
def test_people_who_share_or_change_a_place_get_a_file_each(scene):
    images = images_of(scene)
    found = mdld_sep.separate(images.sum(axis=0), RATE, turns_from=TURNS[::-1], method="wiener")
    assert found.names == ["a", "b", "c"]
    assert min(map(ratio_db, images, found.sources)) > 20
    assert ratio_db(images.sum(axis=0), found.sources.sum(axis=0)) > 100
    assert found.turns == [(start, end, "abc".index(who)) for start, end, who in TURNS]


def test_a_meeting_in_which_two_share_a_file_is_mended_by_editing_its_labels(run):
    images = images_of("one seat")
    write(Path("meeting.wav"), images.sum(axis=0))
    assert "counted 2 sources" in run("separate", "meeting.wav", "--turns").stdout
    path, lines = Path("separated/meeting/turns.txt"), []
    for start, end, _ in map(str.split, path.read_text().splitlines()):
        own = [x for x in TURNS if x[0] < float(end) and x[1] > float(start)]
        cuts = [float(start), *(x[0] - 0.1 for x in own[1:]), float(end)]
        lines += [
            (cuts[n], cuts[n + 1], {"a": "Anna", "b": "Ben/B", "c": "Aux"}[x[2]])
            for n, x in enumerate(own)
        ]
    result = run("separate", "meeting.wav", "--turns-from", labels(lines, path))
    assert re.fullmatch(r"note: .* is now in separated.meeting.earlier.1\n", result.stderr)
    assert re.search(r"Anna\.wav .* 0:0[78]\n", result.stdout)
    names = "Anna.wav", "Ben_B.wav", "Aux_.wav"
    assert {x.name for x in path.parent.iterdir()} == {
        *names,
        "earlier",
        "model.json",
        "turns.txt",
        "turns.rttm",
    }
    found = np.array([soundfile.read(path.parent / name)[0] for name in names])
    assert min(map(ratio_db, images, found)) > 20
    run("separate", "meeting.wav", "--model", path.parent / "model.json", "-o", "again")
    assert ratio_db(found[0], soundfile.read("again/meeting/Anna.wav")[0]) > 100
    write(Path("other.wav"), images.sum(axis=0)[RATE:])
    other = run("separate", "other.wav", "--model", path.parent / "model.json", "--method=hard")
    assert "sources 1 and 3 of the model share a place" in other.stderr


def test_our_own_turns_given_back_do_as_well(run):
    turns = [(start - 0.2, end + 0.6, who) for start, end, who in TURNS]
    images = in_a_room(talk(turns), [6, 1, -5])
    run("separate", write(Path("a.wav"), images.sum(axis=0)), "--turns")
    run("separate", "a.wav", "--turns-from", "separated/a/turns.rttm", "-o", "again")
    first, again = (
        np.mean([*map(ratio_db, images, stems(Path(x, "a")))]) for x in ("separated", "again")
    )
    assert again > first - 1


@pytest.mark.parametrize(
    ("turns", "reason"),
    [
        ([*TURNS, (30, 40, "a")], "the turns go on to 0:40.0, but the audio ends at 0:24.0"),
        (TURNS[:6], "of the speech lies outside the turns, first at 0:12"),
        ([(3 * n, 3 * n + 3, "abc"[n % 2]) for n in range(8)], "in the middle of a turn"),
    ],
)
def test_turns_that_do_not_fit_bring_a_warning(turns, reason):
    with collect_warnings() as said:
        mdld_sep.separate(
            in_a_room(talk(), [6, 1, -5]).sum(axis=0), RATE, turns_from=turns, method="hard"
        )
    assert [reason in each for each in said] == [True]


def test_what_cannot_go_with_turns_is_refused(refused, room):
    path = labels(TURNS[:3])
    assert "give only one" in refused("separate", room, "--turns-from", path, "--debleed", code=2)
    assert "the turns have 3" in refused("separate", room, "--turns-from", path, "-n", 2)
    late = labels([*TURNS[:3], (20, 21, "dan")])
    assert "before any turn of dan" in refused("separate", room, "--turns-from", late)


def test_a_damaged_timeline_in_a_model_is_refused(here):
    model = mdld_sep.fit(in_a_room(talk(), [6, 1, -5]).sum(axis=0), RATE)
    mdld_sep.save_model(model, "model.json")
    document = json.loads(Path("model.json").read_text())
    for start, end, source in document["timeline"]["turns"]:
        assert TURNS[int((start + end) / 4)][2] == "abc"[source - 1]
    document["timeline"]["turns"][0][2] = 4
    Path("model.json").write_text(json.dumps(document))
    with pytest.raises(mdld_sep.InputError, match="timeline are damaged"):
        mdld_sep.load_model("model.json")


@pytest.mark.parametrize("names", ["abc", "cab"])
def test_people_who_nearly_always_speak_at_once_are_still_told_apart(names):
    spans, times = [(0, 6.5), (0.1, 8), (1.5, 8)], np.arange(8 * RATE) / RATE
    images = in_a_room(voices(3, 8) * [(times > x) & (times < y) for x, y in spans], [6, 1, -5])
    turns = [(*span, name) for span, name in zip(spans, names, strict=True)]
    found = mdld_sep.separate(images.sum(axis=0), RATE, turns_from=turns)
    for image, name in zip(images, names, strict=True):
        assert ratio_db(image, found.sources[found.names.index(name)]) > 10
