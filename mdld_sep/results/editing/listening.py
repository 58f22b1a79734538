"""What is learnt by listening to a result's stems: turns, known voices and words."""

import dataclasses
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.streaming import resized
from mdld_sep.networks.background import FRAME_MS
from mdld_sep.networks.loading import networks_for
from mdld_sep.networks.source_vad import speech_powers
from mdld_sep.recording.files.reading import open_stream
from mdld_sep.results.document import Result
from mdld_sep.results.editing.names import renamed
from mdld_sep.results.editing.request import Tools
from mdld_sep.results.editing.sound import check_alike, sound_of
from mdld_sep.results.private import stored_settings
from mdld_sep.results.transcript.models import prepare
from mdld_sep.results.transcript.recognising import recognise
from mdld_sep.separation.outputs.turns import turns_of_sources
from mdld_sep.voices.known import Voiceprint, names_by_voice

_SEGMENT_FRAMES = 600  # about 10 s, over which the noise floor is judged


def with_measured_turns(result: Result, tools: Tools) -> Result:
    """For a result that was made without --turns."""
    if result.record.has_fine_turns:
        return result
    rate, networks = result.record.rate, networks_for(tools.settings)
    hop, speakers = hop_length(FRAME_MS, rate), sum(not x.is_background for x in result.parts)
    check_alike(result.parts)
    blocks = map(np.array, zip(*(sound_of(x, result)() for x in result.parts), strict=True))

    def measure(images: Floats) -> Floats:
        scale = np.abs(images).max() or 1
        normalised = (images / scale).astype(np.float32)
        powers = speech_powers(normalised, speakers, hop, rate, networks.small("background"))
        return np.asarray(powers[..., : -(-images.shape[2] // hop)] * np.float64(scale) ** 2)

    segments = tools.workers.map(measure, resized(blocks, _SEGMENT_FRAMES * hop))
    powers = np.concatenate(list(segments), axis=-1)
    powers = (powers / (powers.max() or 1)).astype(np.float32)
    turns = turns_of_sources(powers, hop / rate, result.seconds, tools.settings).turns
    return replace(result, turns=turns, record=replace(result.record, has_fine_turns=True))


def named_by_voice(result: Result, known: Mapping[str, Voiceprint], tools: Tools) -> Result:
    """A name that the user typed stays, and is given to nobody else."""
    stems = result.stems[: result.people]
    streams = (open_stream(stem.path) for stem in stems)
    heard = names_by_voice(streams, known, networks_for(tools.settings), tools.workers)
    typed = {stem.label.casefold() for stem in stems if stem.named_by == "user"}
    names = {
        row: name
        for row, name in enumerate(heard)
        if name and stems[row].named_by != "user" and name.casefold() not in typed
    }
    return replace(result, stems=renamed(result.stems, names, "voice", result.outputs))


def with_words(result: Result, tools: Tools) -> Result:
    settings = tools.settings.transcript
    streams = [open_stream(stem.path) for stem in result.stems if not stem.is_background]
    names = [stem.label for stem in result.stems if stem.named_by]
    transcript = recognise(
        streams, result.turns, names, prepare(settings), settings, tools.workers, tools.progress
    )
    used = stored_settings(
        result.document["settings"] | {"transcript": dataclasses.asdict(settings)}
    )
    return replace(result, transcript=transcript, document=result.document | {"settings": used})
