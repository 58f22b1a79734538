"""Each export is read back by another library than the one that wrote it."""

import csv
import json

import docx2txt
import pytest
import tgt
from speach import elan

from tests.results.editing.conftest import QUICK, RESULT, retype, said, turns_in

ALL = "--export", "docx,textgrid,eaf,csv"
TRAP = '=1+1 <b>&"Zoë" 日本'


def test_words_and_names_reach_every_format_as_text(run, result):
    retype(result / "transcript.json", '"w0a w0b w0c w0d"', json.dumps(TRAP))
    run("edit", result, *ALL)
    run("edit", result, "--names", "Zoë & Co,ben")
    segments = json.loads((result / "transcript.json").read_text("utf-8"))["segments"]
    expected = sorted((x["speaker"], x["text"], x["start"], x["end"]) for x in segments)
    assert ("Zoë & Co", TRAP) in said(result)

    grid = tgt.io.read_textgrid(str(result / "transcript.TextGrid"))
    found = [(t.name, x.text.replace('""', '"'), x.start_time, x.end_time) for t in grid for x in t]
    assert sorted(found) == expected
    tiers = elan.read_eaf(result / "transcript.eaf").tiers()
    assert sorted((t.ID, x.text, x.from_ts.sec, x.to_ts.sec) for t in tiers for x in t) == expected
    assert f"[0:00] Zoë & Co: {TRAP}" in docx2txt.process(result / "transcript.docx")
    with (result / "transcript.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), rows[0]["speaker"], rows[0]["text"]) == (5, "Zoë & Co", f"'{TRAP}")


def test_an_export_that_the_user_has_saved_stays_until_the_words_change(run, result):
    run("edit", result, *ALL)
    (result / "transcript.docx").write_bytes(b"mine")
    run("edit", result, "--mixdown", "--set", "output.loudness=-20")
    assert (result / "transcript.docx").read_bytes() == b"mine"
    run("edit", result, "--names", "anna")
    assert (result / "earlier/1/transcript.docx").read_bytes() == b"mine"


def test_turns_without_words_have_tiers_but_no_word_file(run, refused, talk):
    assert "--transcribe" in refused("separate", talk, "--export", "docx", code=2)
    run("separate", talk, *QUICK, "--export", "TextGrid")
    grid = tgt.io.read_textgrid(str(RESULT / "transcript.TextGrid"))
    starts = sorted(float(x.start_time) for tier in grid for x in tier)
    assert starts == pytest.approx([turn[0] for turn in turns_in(RESULT)], abs=1e-3)
    assert "--transcribe" in refused("edit", RESULT, "--export", "docx")
    run("separate", talk, *QUICK, "--transcribe", "--export", "docx")
    assert "w0a" in docx2txt.process(RESULT / "transcript.docx")
