"""What the bar is told, and when."""

import contextlib
import sys
from pathlib import Path

import numpy as np
import pytest

from mdld_sep.recording.files import wav
from tests.helpers import write
from tests.separation.tracks.test_debleed import in_turns


@pytest.fixture
def told(monkeypatch):
    """The shares that were reported, each with the samples that had been written by then."""
    told, written, write_block = [], [0], wav.WavWriter.write

    def counting(self, block):
        written[0] += block.shape[1]
        write_block(self, block)

    def bar(label, total, quiet):
        return contextlib.nullcontext(lambda done: told.append((done, written[0])))

    monkeypatch.setattr(wav.WavWriter, "write", counting)
    for command in ("separate", "edit"):
        monkeypatch.setattr(sys.modules[f"mdld_sep.cli.{command}"], "progress_bar", bar)
    return told


def test_the_bar_follows_what_is_written_and_leaves_half_for_the_mix(run, told):
    audio = np.tile(in_turns(2, 6).T, (8, 1))
    run("separate", write(Path("a.wav"), audio), "--debleed", "--mixdown")
    shares, written = np.array(told).T
    assert (np.diff(shares) >= 0).all()
    assert shares[written == 0].max() < 0.35
    assert shares[written < 2 * len(audio)].max() <= 0.5
    assert np.diff(shares[shares < 0.85]).max() < 0.2


def test_an_edit_tells_how_far_its_mix_is(run, told):
    run("separate", write(Path("a.wav"), in_turns(2, 6).T), "--turns")
    told.clear()
    run("edit", "separated/a", "--mixdown")
    shares = [done for done, _ in told]
    assert shares == sorted(shares)
    assert shares[0] < 0.1 < 0.5 < shares[-1] < 1
