"""The four commands as plain functions on arrays."""

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mdld_sep.core.arrays import Floats, Vectors
from mdld_sep.core.atomic import write_text
from mdld_sep.core.errors import InputError, naming, warn
from mdld_sep.core.limits import MAX_CHANNELS
from mdld_sep.core.settings import Settings, load_settings
from mdld_sep.core.settings.validation import flatten
from mdld_sep.core.timeline.formats import Labelled, checked, read_labels
from mdld_sep.core.timeline.reading import timeline_for
from mdld_sep.core.timeline.turns import Timeline, Turn
from mdld_sep.directional.bases import RandomState
from mdld_sep.directional.complex_dld import (
    ComplexDirectionalLaplacian,
    ComplexDirectionalLaplacianMixture,
)
from mdld_sep.directional.dld import DirectionalLaplacian
from mdld_sep.dsp.workers import Workers, start_workers
from mdld_sep.networks.loading import networks_for
from mdld_sep.recording.channels import picked
from mdld_sep.recording.recording import Recording, Stream, array_stream, chosen_stretch
from mdld_sep.recording.survey import survey
from mdld_sep.results.model_file import load_model, model_text
from mdld_sep.results.record import protect_results
from mdld_sep.results.transcript.cues import Cue
from mdld_sep.results.transcript.models import prepare
from mdld_sep.results.transcript.recognising import recognise
from mdld_sep.scoring.result import Scores
from mdld_sep.scoring.scores import check_count, score
from mdld_sep.scoring.signals import Track, surveyed
from mdld_sep.separation.kinds import Model, directions_in, kind_of, takes_mono
from mdld_sep.separation.outputs.names import given_names
from mdld_sep.separation.outputs.turns import final_turns
from mdld_sep.separation.passes import Activity, Found, Stems
from mdld_sep.separation.pipeline import analyse, separated, stored_model
from mdld_sep.voices.known import Voiceprint, known_voices, names_by_voice
from mdld_sep.voices.samples import read_voices

File: TypeAlias = str | os.PathLike[str]
Distribution: TypeAlias = (
    DirectionalLaplacian | ComplexDirectionalLaplacian | ComplexDirectionalLaplacianMixture
)


@dataclass(frozen=True, eq=False)
class Separation:
    """What `separate` found.

    Attributes
    ----------
    sources : ndarray of float32, shape (sources, samples, channels)
        The images. Mono sources have the shape (sources, samples).
    model : DirectionalLaplacianMixture or RoomModel
        One entry for each source, in the same order. Its type says which mixing was chosen.
    turns : list of (start, end, source), or None
        With `turns`: who spoke when, in seconds, with an index into `sources`.
    noise, reverb : ndarray, or None
        With `denoise` and `dereverb`: what was taken out, in the shape of one source.
    names : list of str, or None
        With `names`, `voices` or `turns_from`: each source's, or an empty one if it has none.
    transcript : list of (start, end, source, text), or None
        With `transcribe`: who said what, in cues of a few words.
    mixdown : ndarray, or None
        With `mixdown`: everyone at one loudness, as (samples,) or (samples, 2), within ±1.
    """

    sources: Floats
    model: Model
    turns: list[Turn] | None = None
    noise: Floats | None = None
    reverb: Floats | None = None
    names: list[str] | None = None
    transcript: list[Cue] | None = None
    mixdown: Floats | None = None


def separate(
    audio: ArrayLike,
    rate: int,
    sources: int | None = None,
    *,
    method: str | None = None,
    mono: bool | None = None,
    model: Model | File | None = None,
    settings: Settings | File | None = None,
    mixing: str | None = None,
    positions: Sequence[float] | None = None,
    only: int | Sequence[int] | None = None,
    join: str | Sequence[int] | Sequence[Sequence[int]] | None = None,
    channels: str | Sequence[int] | None = None,
    debleed: bool | None = None,
    turns: bool | None = None,
    denoise: bool | None = None,
    dereverb: bool | None = None,
    turns_from: File | Iterable[tuple[float, float, object]] | None = None,
    names: str | Sequence[str] | None = None,
    voices: File | Mapping[str, ArrayLike] | None = None,
    transcribe: bool | None = None,
    vocabulary: str | Sequence[str] | None = None,
    mixdown: bool | None = None,
) -> Separation:
    """Separate a recording into its sources. Stereo sources come from left to right.

    Parameters
    ----------
    audio : array_like, shape (samples, channels)
        Two to sixteen channels with sound, at any level. The result keeps that level, so
        16-bit integers give floats up to about 32768. One channel is enough for talk.
    rate : int
        The sample rate in hertz.
    sources : int, optional
        From 1 to 16. By default they are counted.
    method : {"learned", "wiener", "hard", "soft"}, optional
        By default the best one.
    mono : bool, optional
        Give one-channel sources instead of images.
    model : DirectionalLaplacianMixture, RoomModel or path, optional
        Take the sources from here, in its order, instead of locating them.
    settings : Settings, or the name or path of a config, optional
        The other arguments win over it.
    mixing : {"auto", "instantaneous", "convolutive"}, optional
        Panned, or recorded with microphones. By default the audio decides.
    positions : sequence of float, optional
        Stereo positions in degrees, 0 for left and 90 for right, instead of locating them.
    only : int or sequence of int, optional
        Give just these sources, numbered from 1 and in rising order, and then the sum of the rest.
    join : str or sequences of int, optional
        Sources that are one, numbered from 1: ``"1+4,2+5"``, or ``[[1, 4], [2, 5]]``.
    channels : str or sequence of int, optional
        Use just these, numbered from 1: ``"2-5"``, or ``[2, 3, 4, 5]``.
    debleed : bool, optional
        Give a mono track for each channel, without the other channels' owners.
    turns, denoise, dereverb : bool, optional
        Also tell who spoke when; take out the noise; take out late reverberation.
    turns_from : path, or sequence of (start, end, label), optional
        Who speaks when, in seconds, or as RTTM or Audacity labels. There is a source for each
        label, in their natural order. It implies `turns`.
    names : str or sequence of str, optional
        Of the sources, in their order.
    voices : path of a folder, or mapping of names to audio at the same rate, optional
        About 20 s of each known person. Those who are recognised get their names.
    transcribe : bool, optional
        Also tell who said what. It implies `turns`, needs the extra ``transcribe``, and fetches
        its model once, which it says through the logger ``mdld_sep``. If recognition fails, you
        get a warning and all else.
    vocabulary : str or sequence of str, optional
        Words that recognition should expect, beside the people's names.
    mixdown : bool, optional
        Also mix everyone at one loudness, which is the setting ``output.loudness``.

    Returns
    -------
    Separation

    Raises
    ------
    InputError
        If the audio or an argument cannot be used.

    Warns
    -----
    SeparationWarning
        If there is a reason to doubt the count, a position, or the result.
    """
    given: dict[str, Any] = {
        "sources": sources,
        "method": method,
        "mixing": mixing,
        "positions": positions,
    }
    outputs: dict[str, Any] = {
        "mono": mono,
        "only": only,
        "join": join,
        "debleed": debleed,
        "turns": turns,
    }
    outputs |= {"denoise": denoise, "dereverb": dereverb, "names": names}
    outputs |= {"transcribe": transcribe, "mixdown": mixdown}
    outputs |= {} if turns_from is None else {"turns": True}
    given |= {f"output.{key}": value for key, value in outputs.items()}
    settings = _changed(
        settings, given | {"input.channels": channels, "transcript.vocabulary": vocabulary}
    )
    if model is not None and settings.positions:
        raise InputError("model and positions both say where the sources are; give only one")
    if model is not None and turns_from is not None:
        raise InputError("model and turns_from both say who is who; give only one")
    timeline = None if turns_from is None else _timeline(turns_from)
    known = None if model is None else _model(model)
    people = None if voices is None else _voices(voices, rate, settings)
    whisper = prepare(settings.transcript) if settings.output.transcribe else None
    with naming("audio"), start_workers(settings.blocks.threads) as workers:
        recording = _recording(audio, rate, settings, takes_mono(settings))
        found, stems, settings = separated(
            recording, settings, workers, known, timeline, needs_turns=settings.output.mixdown
        )
        result = _gathered(stems, found, recording, settings)
        streams = [array_stream(x.reshape(len(x), -1), recording.rate) for x in result.sources]
        if people:
            roles = stems.roles[: len(streams)]
            speakers = [x for x, role in zip(streams, roles, strict=True) if role.of != "rest"]
            by_voice = names_by_voice(speakers, people, networks_for(settings), workers)
            result = replace(result, names=given_names(found, roles, settings, by_voice))
        if whisper:
            result = _with_transcript(result, streams, whisper, settings, workers)
    if settings.output.mixdown:
        result = _with_mixdown(result, streams, settings)
    return result if settings.output.turns else replace(result, turns=None)


def _with_mixdown(result: Separation, stems: list[Stream], settings: Settings) -> Separation:
    from mdld_sep.results.mixdown.mixing import mix_down  # noqa: PLC0415 - slow to import

    given = result.names or [""] * len(stems)
    names = [name or f"source {number}" for number, name in enumerate(given, 1)]
    samples, loudness = result.sources.shape[1], settings.output.loudness
    as_mono = kind_of(result.model).has_bleed is not None
    mix = mix_down(stems, names, result.turns or [], samples, loudness, as_mono)
    audio = np.concatenate(list(mix.read()), axis=1, dtype=np.float32)
    return replace(result, mixdown=audio[0] if mix.channels == 1 else audio.T)


def _with_transcript(
    result: Separation, stems: list[Stream], model: Path, settings: Settings, workers: Workers
) -> Separation:
    try:
        transcript = recognise(
            stems, result.turns or [], result.names or [], model, settings.transcript, workers
        )
    except InputError as error:
        warn(str(error))
        return result
    return replace(result, transcript=transcript.cues([""] * len(stems))[0])


def _voices(
    voices: File | Mapping[str, ArrayLike], rate: int, settings: Settings
) -> dict[str, Voiceprint]:
    if isinstance(voices, str | os.PathLike):
        return read_voices(Path(voices), settings)
    with naming("voices"), start_workers(settings.blocks.threads) as workers:
        if not isinstance(voices, Mapping):
            raise InputError("must be a folder, or a mapping of names to audio")
        samples = (
            (str(name), str(name), array_stream(_numbers(audio, name), _rate(rate)))
            for name, audio in voices.items()
        )
        return known_voices(samples, networks_for(settings), workers)


def _timeline(turns: File | Iterable[tuple[float, float, object]]) -> Timeline:
    if isinstance(turns, str | os.PathLike):
        labels = read_labels(Path(turns))
        with naming(Path(turns)):
            return timeline_for(labels, "audio")
    with naming("turns_from"):
        try:
            labels = [Labelled(float(start), float(end), str(label)) for start, end, label in turns]
        except (TypeError, ValueError):
            raise InputError("must be a path, or a sequence of (start, end, label)") from None
        return timeline_for(map(checked, labels), "audio")


def _gathered(stems: Stems, found: Found, recording: Recording, settings: Settings) -> Separation:
    names = given_names(found, stems.roles, settings)
    audio = np.empty((len(stems.roles), stems.channels, recording.samples), np.float32)
    activity: list[Activity] = []
    for segment in stems.segments:
        audio[..., segment.start : segment.start + segment.audio.shape[-1]] = segment.audio
        activity += segment.activity
    outputs = audio[:, 0] if stems.channels == 1 else audio.transpose(0, 2, 1)
    taken_out = {x.of: outputs[n] for n, x in enumerate(stems.roles) if x.of in ("noise", "reverb")}
    seconds = recording.samples / recording.rate
    timeline = final_turns(found, activity, stems.roles, seconds, settings)
    turns = list(timeline.turns) if timeline else None
    count, model = len(outputs) - len(taken_out), stored_model(found, settings)
    more = taken_out.get("noise"), taken_out.get("reverb"), names[:count] if any(names) else None
    return Separation(outputs[:count], model, turns, *more)


def fit(
    audio: ArrayLike,
    rate: int,
    sources: int | None = None,
    *,
    settings: Settings | File | None = None,
    mixing: str | None = None,
    channels: str | Sequence[int] | None = None,
) -> Model:
    """Locate the sources of a recording. For directions, use `DirectionalLaplacianMixture.fit`.

    Parameters
    ----------
    audio, rate, sources, settings, mixing, channels
        As for `separate`, which also raises and warns alike.

    Returns
    -------
    DirectionalLaplacianMixture or RoomModel
        For a panned mix, its means are the columns of the mixing matrix.
    """
    settings = _changed(
        settings, {"sources": sources, "mixing": mixing, "input.channels": channels}
    )
    with naming("audio"), start_workers(settings.blocks.threads) as workers:
        recording = _recording(audio, rate, settings)
        model: Model = analyse(recording, settings, workers, by_voice=False)[0].model
    return model


def evaluate(
    references: Sequence[ArrayLike] | Floats | Separation,
    estimates: Sequence[ArrayLike] | Floats | Separation,
    *,
    settings: Settings | File | None = None,
    mixture: ArrayLike | None = None,
    rate: int | None = None,
    window: float | None = None,
) -> Scores:
    """Match estimates to references, in any order, and score them with BSS_EVAL v3.

    Parameters
    ----------
    references, estimates : sequence of array_like, each (samples,) or (samples, channels)
        Or a `Separation`. Image measures apply when both sides have several channels, source
        measures otherwise.
    settings : Settings, or the name or path of a config, optional
        The `evaluate` section applies.
    mixture : array_like, optional
        What the gains are measured from. By default it is the sum of the references.
    rate : int, optional
        The sample rate in hertz, which `window` needs.
    window : float, optional
        Also score in windows of this many seconds.

    Returns
    -------
    Scores

    Raises
    ------
    InputError
        If there is nothing to score, or the lengths are far apart.
    """
    settings = _changed(settings, {"evaluate.window_seconds": window})
    sides = _tracks(references, "reference"), _tracks(estimates, "estimate")
    untouched = None if mixture is None else _track(mixture, "mixture")
    with start_workers(settings.blocks.threads) as workers:
        return score(
            sides, untouched, None if rate is None else _rate(rate), settings.evaluate, workers
        )


def sample(
    model: Distribution | Model | File, count: int, random_state: RandomState = None
) -> Vectors:
    """Draw unit vectors from a distribution or a mixture, as its `rvs` does.

    Parameters
    ----------
    model : a distribution, a mixture, or the path of a model file
    count : int
    random_state : int or numpy.random.Generator, optional

    Returns
    -------
    ndarray, shape (count, dimension)
    """
    source = model if isinstance(model, Distribution) else directions_in(_model(model))
    return source.rvs(count, random_state)


def save_model(model: Model, path: File) -> None:
    """Write a model file that `load_model` and ``--model`` can read.

    Parameters
    ----------
    model : DirectionalLaplacianMixture or RoomModel
    path : str or path
    """
    protect_results([Path(path)])
    write_text(Path(path), model_text(_model(model)))


def _model(model: object) -> Model:
    if isinstance(model, str | os.PathLike):
        return load_model(model)
    if not isinstance(model, Model):
        raise InputError(f"model: must be from fit or load_model, not a {type(model).__name__}")
    return model


def _changed(settings: Settings | File | None, arguments: dict[str, Any]) -> Settings:
    given = {key: value for key, value in arguments.items() if value is not None}
    if isinstance(settings, Settings):
        return load_settings(None, flatten(asdict(settings)) | given)
    return load_settings(settings, given)


def _numbers(values: object, name: str) -> Floats:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name}: must have rows of one length") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name}: must hold real numbers, not {array.dtype}")
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or 0 < len(array) <= MAX_CHANNELS < array.shape[1]:
        raise InputError(f"{name}: must have the shape (samples, channels), not {array.shape}")
    return array if array.dtype in (np.float32, np.float64) else array.astype(np.float64)


def _rate(rate: object) -> int:
    if not isinstance(rate, numbers.Real) or not 0 < float(rate) < 2**31:
        raise InputError(f"the rate must be a number of hertz, not {rate!r:.40}")
    return round(float(rate))


def _recording(audio: ArrayLike, rate: int, settings: Settings, mono: bool = False) -> Recording:
    stream = picked(array_stream(_numbers(audio, "audio"), _rate(rate)), settings.input.channels)
    stream = chosen_stretch(stream, settings.input.start, settings.input.end)
    return survey(stream, settings.input, mono)


def _track(signal: object, name: str) -> Track:
    stream = array_stream(_numbers(signal, name), 1)
    return surveyed(name, stream.read, stream.channels)


def _tracks(signals: object, role: str) -> list[Track]:
    signals = signals.sources if isinstance(signals, Separation) else signals
    if not isinstance(signals, Iterable) or isinstance(signals, str):
        raise InputError(f"{role}s: must be a sequence of signals, not a {type(signals).__name__}")
    check_count(len(listed := list(signals)))
    return [_track(signal, f"{role} {index}") for index, signal in enumerate(listed)]
