"""The four commands as plain functions on arrays."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import ArrayLike

from mdld_sep.arrays import Floats
from mdld_sep.blocks.recording import Recording, array_stream, survey
from mdld_sep.blocks.workers import start_workers
from mdld_sep.directional.dld import DirectionalLaplacian
from mdld_sep.directional.mixture import DirectionalLaplacianMixture, RandomState
from mdld_sep.errors import InputError, naming
from mdld_sep.limits import MAX_CHANNELS
from mdld_sep.pipeline import fit_model, rebuild_sources
from mdld_sep.registry import LOCATORS, METHODS
from mdld_sep.scoring.scores import Scores, score
from mdld_sep.settings import Settings, load_settings


@dataclass(frozen=True, eq=False)
class Separation:
    """What `separate` found.

    Attributes
    ----------
    sources : ndarray of float32, shape (sources, samples, channels)
        The images. Mono sources have the shape (sources, samples).
    model : DirectionalLaplacianMixture
        One component for each source, in the same order.
    """

    sources: Floats
    model: DirectionalLaplacianMixture


def separate(
    audio: ArrayLike,
    rate: int,
    sources: int | None = None,
    *,
    method: str | None = None,
    mono: bool | None = None,
    model: DirectionalLaplacianMixture | None = None,
    settings: Settings | None = None,
) -> Separation:
    """Separate a recording into its sources. Stereo sources come from left to right.

    Parameters
    ----------
    audio : array_like, shape (samples, channels)
        Two to eight channels, at any level.
    rate : int
        The sample rate in hertz.
    sources : int, optional
        From 1 to 16. By default they are counted.
    method : {"learned", "wiener", "hard", "soft"}, optional
        By default the best one.
    mono : bool, optional
        Give one-channel sources instead of images.
    model : DirectionalLaplacianMixture, optional
        Take the sources from here, in its order, instead of locating them.
    settings : Settings, optional
        From `load_settings`. The arguments above win over it.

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
        If the audio has no clear positions, or fewer than `sources`.
    """
    settings = _changed(settings, {"sources": sources, "method": method, "output.mono": mono})
    with naming("audio"), start_workers(settings.blocks.threads) as workers:
        recording = _recording(audio, rate, settings)
        if model is None:
            model, _ = fit_model(recording, LOCATORS[settings.locate.method], settings, workers)
        channels = 1 if settings.output.mono else recording.stream.channels
        result = np.empty((len(model.means), channels, recording.samples), np.float32)
        done = 0
        for block in rebuild_sources(recording, model, METHODS[settings.method], settings, workers):
            result[..., done : done + block.shape[-1]] = block
            done += block.shape[-1]
    return Separation(result[:, 0] if settings.output.mono else result.transpose(0, 2, 1), model)


def fit(
    audio: ArrayLike, rate: int, sources: int | None = None, *, settings: Settings | None = None
) -> DirectionalLaplacianMixture:
    """Locate the sources of a recording. For directions, use `DirectionalLaplacianMixture.fit`.

    Parameters
    ----------
    audio, rate, sources, settings
        As for `separate`, which also raises and warns alike.

    Returns
    -------
    DirectionalLaplacianMixture
        Its means are the columns of the mixing matrix.
    """
    settings = _changed(settings, {"sources": sources})
    with naming("audio"), start_workers(settings.blocks.threads) as workers:
        recording = _recording(audio, rate, settings)
        return fit_model(recording, LOCATORS[settings.locate.method], settings, workers)[0]


def evaluate(
    references: Sequence[ArrayLike] | Floats,
    estimates: Sequence[ArrayLike] | Floats,
    *,
    settings: Settings | None = None,
) -> Scores:
    """Match estimates to references, in any order, and score them with BSS_EVAL v3.

    Parameters
    ----------
    references, estimates : sequence of array_like, each (samples,) or (samples, channels)
        Image measures apply when both sides have several channels, source measures otherwise.
    settings : Settings, optional
        From `load_settings`. The `evaluate` section applies.

    Returns
    -------
    Scores

    Raises
    ------
    InputError
        If there is nothing to score, or the lengths are far apart.
    """
    sides = [
        {f"{side} {index}": _numbers(signal, side) for index, signal in enumerate(signals)}
        for side, signals in (("reference", references), ("estimate", estimates))
    ]
    return score(sides[0], sides[1], (settings or load_settings()).evaluate)


def sample(
    model: DirectionalLaplacian | DirectionalLaplacianMixture,
    count: int,
    random_state: RandomState = None,
) -> Floats:
    """Draw unit vectors from a distribution or a mixture, as its `rvs` does.

    Parameters
    ----------
    model : DirectionalLaplacian or DirectionalLaplacianMixture
    count : int
    random_state : int or numpy.random.Generator, optional

    Returns
    -------
    ndarray, shape (count, dimension)
    """
    return model.rvs(count, random_state)


def _changed(settings: Settings | None, arguments: dict[str, object]) -> Settings:
    given = {key: value for key, value in arguments.items() if value is not None}
    return load_settings(None, (asdict(settings) if settings else {}) | given)


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name}: must have rows of one length") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name}: must hold real numbers, not {array.dtype}")
    return array if array.dtype in (np.float32, np.float64) else array.astype(np.float64)


def _recording(audio: ArrayLike, rate: int, settings: Settings) -> Recording:
    array = _numbers(audio, "audio")
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or 0 < len(array) <= MAX_CHANNELS < array.shape[1]:
        raise InputError(f"must have the shape (samples, channels), not {array.shape}")
    return survey(array_stream(array, rate), settings.input)
