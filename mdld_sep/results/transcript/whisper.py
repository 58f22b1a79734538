"""Whisper, by way of faster-whisper: up to 30 s of audio to its language and its words."""

import functools
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from faster_whisper import WhisperModel

from mdld_sep.core.arrays import Floats
from mdld_sep.results.transcript.cues import Word
from mdld_sep.results.transcript.windows import RATE

# Text that compresses better than this goes round in circles. Whisper's own limit is for bytes,
# and good text in a script of three bytes a letter passes it.
_LOOP_RATIO, _LOOP_RATIO_OF_WIDE_LETTERS = 2.4, 4.0
_WIDE_LETTERS = "am as bn bo gu hi ka km kn lo ml mr my ne pa sa si ta te th".split()  # noqa: SIM905
_TEMPERATURES = 0.0, 0.2, 0.4, 0.6  # higher ones make words up
_LAST_SECONDS = 2.0  # of a window: so little is not worth decoding by itself
_loading = threading.Lock()


class Whisper(WhisperModel):  # type: ignore[misc]
    """Threads may share it."""

    def __init__(self, folder: Path, threads: int) -> None:
        # Whole windows side by side are quicker than several threads on one.
        super().__init__(str(folder), compute_type="int8", cpu_threads=1, num_workers=threads)
        self._last = threading.local()

    def encode(self, features: Floats) -> Any:
        """Judging the language and decoding share one run of the encoder."""
        if not np.array_equal(features, getattr(self._last, "features", [])):
            self._last.features, self._last.states = features, super().encode(features)
        return self._last.states

    def languages_in(self, audio: Floats) -> dict[str, float]:
        """The probability of each."""
        if not self.model.is_multilingual:
            return {"en": 1.0}
        return dict(self.detect_language(features=self.feature_extractor(audio)[:, :-1])[2])

    def words_in(
        self, audio: Floats, language: str, beam: int, vocabulary: Sequence[str]
    ) -> list[Word]:
        """With times from its start. Text that still loops after every fallback is left out."""
        loop_ratio = _LOOP_RATIO_OF_WIDE_LETTERS if language in _WIDE_LETTERS else _LOOP_RATIO
        segments, _ = self.transcribe(
            audio,
            language,
            beam_size=beam,
            best_of=2,
            temperature=_TEMPERATURES,
            compression_ratio_threshold=loop_ratio,
            condition_on_previous_text=False,
            without_timestamps=True,
            word_timestamps=True,
            hotwords=", ".join(vocabulary) + "." if vocabulary else None,
        )
        words: list[Word] = []
        for segment in segments:  # each is decoded as it is asked for
            if segment.compression_ratio <= loop_ratio:
                heard = ((x.start, x.end, x.word, x.probability) for x in segment.words)
                words += [Word(float(x), float(y), z, score=float(p)) for x, y, z, p in heard]
            if segment.end > len(audio) / RATE - _LAST_SECONDS:
                break
        return words


def languages_of(folder: Path) -> list[str]:
    """Loading it is the trial."""
    model = Whisper(folder, 1)
    return [x for x in model.supported_languages if x == "en" or _has_token(model, x)]


def _has_token(model: Whisper, language: str) -> bool:
    return model.hf_tokenizer.token_to_id(f"<|{language}|>") is not None


def load(folder: Path, threads: int) -> Whisper:
    """The jobs of a batch share it."""
    with _loading:
        return _load(folder, threads)


_load = functools.lru_cache(maxsize=1)(Whisper)
