"""Scores for whatever a user has: any order, silent signals, unequal lengths or counts."""

import contextlib
from typing import Any, Literal

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError
from mdld_sep.core.limits import MAX_IMAGE_CHANNELS, MAX_REFERENCES
from mdld_sep.core.progress import Progress, unseen
from mdld_sep.core.settings.schema import EvaluateSettings
from mdld_sep.dsp.workers import Workers
from mdld_sep.scoring import blocks, bss_eval
from mdld_sep.scoring.alignment import Sides, lined_up
from mdld_sep.scoring.correlations import correlate
from mdld_sep.scoring.matching import match
from mdld_sep.scoring.notes import note_pairs
from mdld_sep.scoring.projection import project
from mdld_sep.scoring.result import MEASURES, MORE_MEASURES, Scores
from mdld_sep.scoring.signals import Track, excerpt, summed, to_mono, whole
from mdld_sep.scoring.windows import window_measures

_USUAL_RATE = 44_100  # bounds the search for a lag if the rate is unknown


def check_count(signals: int) -> None:
    if not 1 <= signals <= MAX_REFERENCES:
        raise InputError(f"each side needs 1 to {MAX_REFERENCES} signals, not {signals}")


def score(
    given: Sides,
    mixture: Track | None,
    rate: int | None,
    settings: EvaluateSettings,
    workers: Workers,
    progress: Progress = unseen,
) -> Scores:
    """`given` are the references and the estimates. The default mixture is the former's sum."""
    if settings.window_seconds and not rate:
        raise InputError("a window is in seconds, so give the rate too")
    notes: list[str] = []
    sides = _audible(given, notes)
    images, all_mono = (
        _as_images(sides, settings, notes),
        all(x.channels == 1 for x in sides[0] + sides[1]),
    )
    sides, start = lined_up(sides, rate or _USUAL_RATE, images, settings, notes)
    truths, guesses = sides = _audible(sides, notes)
    if not images:
        truths, guesses = sides = [to_mono(x) for x in truths], [to_mono(x) for x in guesses]
    untouched = _untouched(mixture, truths, start, images)
    share = 0.3 if settings.window_seconds else 0.95
    found = correlate(truths, [*guesses, untouched], workers, lambda done: progress(share * done))
    pairs = match(found, len(guesses), images)
    note_pairs(sides, found, pairs, settings if images else None, notes)

    measured = _by_mir_eval(sides, pairs, settings, notes)
    engine: Literal["mir_eval", "blocks"] = "mir_eval" if measured else "blocks"
    windows: blocks.Measures = {}
    if not measured or settings.window_seconds:
        own = blocks.own_projections(found, pairs)
        every = project(found.among, found.across[..., : found.columns[-1].start])
        measured = measured or blocks.block_measures(found, pairs, images, own, every)
        if settings.window_seconds and rate:
            shape = int(settings.window_seconds * rate), images or all_mono
            windows = window_measures(
                sides,
                found,
                pairs,
                (own, every),
                shape,
                workers,
                lambda x: progress(share + (1 - share) * x),
            )
    before = [(reference, len(guesses)) for reference, _ in pairs]
    measured["si_sdr"] = blocks.si_sdr(found, pairs)
    if len(truths) > 1 or mixture:  # a lone reference would be its own mixture
        with np.errstate(invalid="ignore"):
            measured["sdr_gain"] = measured["sdr"] - blocks.sdr(found, before, images)
            measured["si_sdr_gain"] = measured["si_sdr"] - blocks.si_sdr(found, before)

    names = [[track.name for track in side] for side in given]
    partners = {names[0].index(truths[r].name): names[1].index(guesses[e].name) for r, e in pairs}

    def spread(values: Floats | None, *shape: int) -> Floats:
        table = np.full((len(names[0]), *shape), np.nan)
        table[list(partners)] = np.nan if values is None else values
        return table

    columns: dict[str, Any] = {key: spread(measured.get(key)) for key in MEASURES + MORE_MEASURES}
    matches = tuple(partners.get(index) for index in range(len(names[0])))
    by_window = {
        key: spread(windows.get(key), windows["sdr"].shape[1]) for key in MEASURES if windows
    }
    kind: Literal["sources", "images"] = "images" if images else "sources"
    return Scores(
        matches=matches,
        measures=kind,
        notes=tuple(notes),
        engine=engine,
        windows=by_window,
        **columns,
    )


def _audible(sides: Sides, notes: list[str]) -> Sides:
    for role, side in zip(("reference", "estimate"), sides, strict=True):
        if not any(track.energy for track in side):
            raise InputError(f"every {role} is silent, so there is nothing to score")
        notes += [f"{track.name} is silent; left out" for track in side if not track.energy]
    return [x for x in sides[0] if x.energy], [x for x in sides[1] if x.energy]


def _as_images(sides: Sides, settings: EvaluateSettings, notes: list[str]) -> bool:
    layouts = {track.channels for side in sides for track in side}
    if settings.measures == "sources" or 1 in layouts:
        return False
    if len(layouts) > 1:
        notes.append("the channel counts differ, so these are source measures")
        return False
    if len(sides[0]) * max(layouts) > MAX_IMAGE_CHANNELS:
        notes.append(
            f"{len(sides[0])} references in {max(layouts)} channels are past the limit of "
            f"{MAX_IMAGE_CHANNELS} for image measures, so these are source measures"
        )
        return False
    return True


def _untouched(mixture: Track | None, truths: list[Track], start: int, images: bool) -> Track:
    if mixture is None or not mixture.energy or (images and mixture.channels != truths[0].channels):
        return summed("mixture", truths)
    start = min(start, max(0, mixture.samples - truths[0].samples))
    cut = excerpt(mixture, start, truths[0].samples)
    return cut if images else to_mono(cut)


def _by_mir_eval(
    sides: Sides, pairs: list[tuple[int, int]], settings: EvaluateSettings, notes: list[str]
) -> blocks.Measures | None:
    """None where the block engine is to do the work."""
    first, channels = sides[0][0], len(sides[0]) * sides[0][0].channels
    is_clip = first.samples <= settings.clip_samples and channels <= settings.most_image_channels
    if settings.engine == "blocks" or (settings.engine == "auto" and not is_clip):
        return None
    if bss_eval.has_mir_eval():
        truth = np.array([whole(track).T for track in sides[0]])
        # A reference with no estimate still counts as interference, so it stands in for its own.
        ordered = truth.copy()
        for reference, estimate in pairs:
            ordered[reference] = whole(sides[1][estimate]).T
        with contextlib.suppress(AttributeError, ValueError):  # it has no fallback that works
            rows = [reference for reference, _ in pairs]
            return {key: values[rows] for key, values in bss_eval.bss_eval(truth, ordered).items()}
    if settings.engine == "mir_eval":
        notes.append(
            "mir_eval's separation module is missing or failed, so the block engine was used"
        )
    return None
