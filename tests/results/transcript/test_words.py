"""All of a transcript but the recogniser."""

import html
import itertools
import sys
from pathlib import Path

import numpy as np
import pytest
import srt
import webvtt

from mdld_sep import load_settings
from mdld_sep.core.timeline.turns import Turn
from mdld_sep.dsp.streaming import in_spans
from mdld_sep.recording.recording import array_stream
from mdld_sep.results.transcript import formats
from mdld_sep.results.transcript.cues import Cue, Word, phrases_of
from mdld_sep.results.transcript.document import utterance_of
from mdld_sep.results.transcript.echoes import without_echoes
from mdld_sep.results.transcript.languages import Usual, sure_language
from mdld_sep.results.transcript.windows import RATE, Clip, placed, spans_of, windows_of
from tests.helpers import tool


def said(text, start=0.0, power=1.0, step=0.3):
    starts = itertools.count(start, step)
    return [
        Word(x, x + step, f" {word}", power) for x, word in zip(starts, text.split(), strict=False)
    ]


def text_of(words):
    return "".join(word.text for word in words).strip()


def test_spans_are_cut_from_blocks_of_any_size():
    signal, spans = np.arange(100.0)[None], [(0, 3), (3, 40), (41, 42), (90, 120), (130, 140)]
    for count in (1, 7, 100):
        cut = in_spans(iter(np.array_split(signal, count, axis=1)), spans)
        assert [[x for block in blocks for x in block[0]] for blocks in cut] == [
            list(range(100)[start:end]) for start, end in spans
        ]


def test_windows_hold_the_turns_alone_and_a_long_one_is_cut_in_a_pause():
    audio = np.random.default_rng(0).standard_normal((100 * RATE, 2)) * [0.1, 1]
    audio[44 * RATE : round(44.2 * RATE)] = 0
    spans = spans_of([Turn(1, 2, 0), Turn(10, 12, 0), Turn(20, 60, 0), Turn(90, 91, 0)])
    windows = list(windows_of(array_stream(audio, RATE), spans))
    assert all(sum(clip.seconds for clip in window) <= 30 for window in windows)
    clips = [clip for window in windows for clip in window]
    assert [clip.start for clip in clips] == pytest.approx([0.8, 9.8, 19.8, 44.1, 89.8], abs=0.1)
    assert sum(clip.seconds for clip in clips) == pytest.approx(44 + 4 * 0.4)
    for clip in clips:
        assert clip.audio == pytest.approx(
            audio[round(clip.start * RATE) :, 1][: len(clip.audio)], abs=0.05
        )


@pytest.mark.parametrize("gap", [" ", ""])
def test_cues_are_short_and_lose_no_word(gap):
    letters = "abcdefg" if gap else "日本語の文章です"
    words = [Word(x / 4, x / 4 + 0.2, gap + letters[: 1 + x % 5]) for x in range(200)]
    cues = [utterance_of(phrase, 0) for phrase in phrases_of(words)]
    assert gap.join(cue.text for cue in cues) == text_of(words)
    assert all(1 < cue.end - cue.start < 7 and len(cue.text) <= 70 for cue in cues)


def test_an_echo_goes_but_two_who_agree_both_stay():
    anna = said("we should ship it on friday") + said("yes", 10)
    ben = said("we should chip it on", 0.05, 1e-3) + said("not so sure about that", 5, 0.1)
    ben += said("yes", 10.1, 0.1)
    only_echoes = said("we should ship it on friday", 0.1, 0.01)
    kept = [text_of(words) for words in without_echoes([anna, ben, only_echoes])]
    assert kept == [text_of(anna), "not so sure about that yes", ""]


def test_names_and_words_stay_text_in_subtitles(here):
    names, text = ["<i>A&B</i>", "b"], r"1 --> 2 <b>x</b> {\an8}"
    cues = [Cue(3661.5, 3661.6, 0, text), Cue(3662, 3662.1, 1, "Yes."), Cue(3662.5, 3663, 1, "No.")]
    Path("a.srt").write_text(formats.as_srt(cues, names, 3663.2), "utf-8")
    read = list(srt.parse(Path("a.srt").read_text("utf-8")))
    assert [x.start.total_seconds() for x in read] == [3661.5, 3662]
    assert [x.end.total_seconds() for x in read] == pytest.approx([3663.2, 3663])
    assert read[1].content == "b: Yes. No."
    shown = tool("ffmpeg -i a.srt -f ass -").decode().replace("\N{WORD JOINER}", "")
    assert "<i>A&B</i>: 1 --> 2 <b>x</b>" in shown
    first = webvtt.from_string(formats.as_vtt(cues, names, 3664))[0]
    assert (first.start, html.unescape(first.voice)) == ("01:01:01.500", names[0])
    assert html.unescape(first.text) == f"{names[0]}: {text}"


def test_a_word_from_another_does_not_cut_a_sentence():
    cues = [
        Cue(0, 2, 0, "I think"),
        Cue(1, 2, 1, "Mm."),
        Cue(2, 3, 0, "so."),
        Cue(70, 71, 0, "Bye."),
    ]
    lines = formats.as_text(cues, ["anna", "ben"]).split("\n\n")
    assert lines == ["[0:00] anna: I think so.", "[0:01] ben: Mm.", "[1:10] anna: Bye.\n"]


def test_without_the_extra_it_fails_before_any_work(refused, mix, monkeypatch):
    monkeypatch.setitem(sys.modules, "faster_whisper", None)
    assert 'pip install ".[transcribe]"' in refused("separate", mix, "--transcribe")
    assert not Path("separated").exists()


def test_norwegian_is_a_language(here):
    Path("a.yaml").write_text("transcript: {language: no}")
    assert load_settings("a.yaml").transcript.language == "no"


def test_pauses_do_not_cut_a_sentence_into_paragraphs():
    cues = [Cue(0, 1, 0, "It was"), Cue(5, 6, 0, "I think"), Cue(10, 11, 0, "Friday.")]
    assert formats.as_text(cues, ["anna"]) == "[0:00] anna: It was I think Friday.\n"


def test_subtitles_keep_their_limits_and_name_only_a_change():
    long = "A text that was corrected, and so has grown well past what two lines can hold. " * 3
    cues = [Cue(0, 18, 0, long.strip()), Cue(19, 21, 1, "Is that so?"), Cue(22, 24, 0, "It is.")]
    read = list(srt.parse(formats.as_srt(cues, ["anna", "ben"], 30)))
    assert all(len(x.content.splitlines()) <= 2 and (x.end - x.start).seconds < 7 for x in read)
    assert max(len(line) for x in read for line in x.content.splitlines()) <= 42
    whole = " ".join(" ".join(x.content for x in read).split())
    assert whole == f"anna: {long}ben: Is that so? anna: It is."


@pytest.mark.parametrize(
    ("text", "never_first"),
    [("ちょっとショッピング。" * 7, "ょっョッ。"), ("ผมไปโรงเรียนแล้วเจอเพื่อน" * 5, "ปรงียน้วจอพื่")],
)
def test_lines_break_where_their_script_allows(text, never_first):
    read = srt.parse(formats.as_srt([Cue(0, 12, 0, text)], ["a"], 12))
    lines = [line for each in read for line in each.content.splitlines()]
    assert len(lines) > 2
    assert [line for line in lines if line[0] in never_first] == []
    assert "".join(lines).replace(" ", "") == f"a:{text}"


def test_a_short_stretch_leans_to_the_usual_language_and_a_plain_one_does_not():
    usual = Usual()
    usual.add(0, {"en": 1, "de": 0}, 60)
    usual.add(1, {"en": 0, "de": 1}, 60)
    assert [usual.likeliest(x, {"en": 0.3, "de": 0.7}, 1) for x in (0, 1)] == ["en", "de"]
    assert sure_language({"en": 0.03, "de": 0.97}, 14) == "de"
    assert sure_language({"en": 0.03, "de": 0.97}, 1) is None


def test_a_sentence_keeps_its_first_and_last_word_at_a_seam():
    window = [Clip(start, np.ones(2 * RATE)) for start in (0, 10, 20)]
    ends = {" Say": 1.6, " it?": 2.2, " Good.": 3.5, " It": 3.9, " hurts.": 4.8}
    words = placed([Word(end - 0.2, end, text) for text, end in ends.items()], window)
    assert [int(word.end // 10) for word in words] == [0, 0, 1, 2, 2]
