"""Turns as pyannote, WhisperX and Audacity write them, and as people edit them."""

from pathlib import Path

import pytest
from pyannote.core import Annotation, Segment

from mdld_sep import InputError
from mdld_sep.core.errors import collect_warnings
from mdld_sep.core.timeline.formats import read_labels
from mdld_sep.core.timeline.reading import timeline_for
from mdld_sep.core.timeline.turns import Turn, timeline_of

TURNS = ((0.5, 2.25, 1), (2.0, 4.0, 0))


def read(text, encoding="utf-8", recording="a.wav"):
    Path("turns").write_bytes(text.encode(encoding))
    return timeline_for(read_labels(Path("turns")), recording)


def test_pyannotes_rttm(here):
    annotation = Annotation("any")
    annotation[Segment(0.5, 2.25)], annotation[Segment(2, 4)] = "SPEAKER_10", "SPEAKER_9"
    timeline = read(annotation.to_rttm())
    assert (timeline.turns, timeline.names) == (TURNS, ("SPEAKER_9", "SPEAKER_10"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize(
    "text",
    [
        "0.500000\t2.250000\tZoë B\n2.000000\t4.000000\tAnna\n",
        "2,0\t4,0\tAnna\r\n\\\t100.0\t2000.0\r\n\r\n0,5\t2,25\tZoë B\r\n\\\t-1.0\t-1.0\r\n",
        '# edited\n0.5 1.5 Zoë B\n1 2.25e0  zoë  b. \n3\t3\t\n"2"\t"4"\t"Anna"',
        "SPKR-INFO a 1 <NA> <NA> <NA> unknown Anna <NA>\nSPEAKER a 1 2 2 <NA> <NA> Anna <NA>\n"
        "SPEAKER a 1 .5 1.75 <NA> <NA> Zoë B <NA> <NA>\n",
    ],
)
def test_any_spelling_gives_the_same_turns(here, text, encoding):
    with collect_warnings():
        timeline = read(text, encoding)
    assert (timeline.turns, timeline.names) == (TURNS, ("Anna", "Zoë B"))


def test_an_rttm_of_several_recordings(here):
    text = "".join(
        f"SPEAKER {x} 1 {n} 1 <NA> <NA> s{n} <NA> <NA>\n" for n, x in enumerate(["a", "b_c"])
    )
    assert read(text, recording="B c.flac").turns == ((1, 2, 0),)
    with pytest.raises(InputError, match="none has this one's name: a and b_c"):
        read(text, recording="d.wav")


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("3\t2\tBen", "before its start"),
        ("2\t3", "has no name"),
        ("2\t0:03\tBen", "no number of seconds"),
        ("2\t1e999\tBen", "no seconds of a recording"),
        ("#VALUE!\t3\tBen", "expected a start"),
        ("Ben speaks here", "expected a start"),
        ("SPEAKER a 1 2 1", "eighth field"),
        ("SPEAKER a 1 2 -1 <NA> <NA> Ben <NA> <NA>", "before its start"),
    ],
)
def test_a_bad_line_is_named(here, line, reason):
    with pytest.raises(InputError, match=f"turns: line 3: .*{reason}"):
        read(f"0\t1\tAnna\n\n{line}\n")


def test_no_turns_and_a_transcript_are_refused(here):
    with pytest.raises(InputError, match="holds no turns"):
        read("1\t1\tmarker\n")
    with pytest.raises(InputError, match="20 different names"):
        read("".join(f"{n}\t{n + 1}\tsentence {n}\n" for n in range(20)))


def test_joined_people_are_one_where_they_overlap():
    timeline = timeline_of(3, [Turn(0, 2, 0), Turn(1, 3, 2), Turn(2, 5, 1), Turn(4, 6, 0)])
    joined = timeline.grouped([[0, 2], [1]])
    assert joined.turns == ((0, 3, 0), (2, 5, 1), (4, 6, 0))
    assert joined.talking_seconds() == [5, 3]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Анна", "cp1251"), ("Dvořák", "cp1250"), ("Zoë", "cp1252")]
)
def test_names_in_a_code_page_are_refused_and_not_guessed(tmp_path, name, encoding):
    (path := tmp_path / "labels.txt").write_text(f"0\t1\t{name}\n", encoding)
    with pytest.raises(InputError, match="save it as UTF-8"):
        read_labels(path)


@pytest.mark.parametrize(
    "text",
    [
        "SPEAKER my talk 1 6.000 3.600 <NA> <NA> SPEAKER_00 <NA> <NA>\n",
        "SPEAKER talk 2 1 6.000 3.600 <NA> <NA> SPEAKER_00 <NA> <NA>\n",
        "6.0\t9.6\t[[SPEAKER_00]]Hello there.\n9.7\t9.9\tHm.\n",
        '{"segments": [{"start": 6, "end": 9.6, "text": "Hi", "speaker": "SPEAKER_00"}, {}]}',
    ],
)
def test_the_files_of_nemo_and_whisperx(tmp_path, text):
    (path := tmp_path / "turns").write_text(text)
    assert [turn[:3] for turn in read_labels(path)] == [(6, 9.6, "SPEAKER_00")]
