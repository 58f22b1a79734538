"""Overlapped speech in a window, which alone is worth neural refinement."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import Complexes, Floats, Integers, Masks
from mdld_sep.core.timeline.turns import Timeline

_STEP_SECONDS = 0.05
_EARLY_SECONDS, _LATE_SECONDS = 0.15, 0.3  # by which two turns that follow each other meet
_CONTEXT_SECONDS = 1.5  # on either side, in which each is heard alone
_FADE_SECONDS = 0.25
_MOST_REFINED_SHARE = 0.8  # of a window: cutting out less is not worth the seams
_LEVEL_SECONDS = 0.01
_LEVEL_STEPS = 25
_FADE_STEPS = 10
_MOST_GROWTH = 4  # in power, of those who are silent
# A cosine: in generated meetings, seats reach 0.36 and one place has over 0.5.
_SAME_PLACE_COSINE = 0.45


def crowded_samples(timeline: Timeline, samples: int, rate: float) -> Masks:
    step = round(_STEP_SECONDS * rate)
    times = np.arange(0, samples, step) / rate
    at_once = timeline.speaking(times, _EARLY_SECONDS, _LATE_SECONDS).sum(axis=0) > 1
    marks = ndimage.maximum_filter1d(at_once, 2 * round(_CONTEXT_SECONDS / _STEP_SECONDS) + 1)
    return np.repeat(marks | (marks.mean() > _MOST_REFINED_SHARE), step)[:samples]


def change_where(
    marks: Masks, images: Floats, rate: float, change: Callable[[Floats], None]
) -> None:
    """Apply an in-place `change` to the marked samples, laid end to end. It fades at each cut."""
    if marks.all():
        change(images)
    elif marks.any():
        fade = round(_FADE_SECONDS * rate)
        inside = ndimage.minimum_filter1d(marks, fade).astype(np.float32)
        before = images[..., marks]
        change(after := before.copy())
        images[..., marks] += (after - before) * ndimage.uniform_filter1d(inside, fade)[marks]


def sharing_a_place(covariances: Complexes, rows: Integers, people: int) -> Masks:
    """(people, people) from the whitened (bins, places, C, C) covariances and each place's row."""
    channels = covariances.shape[-1]
    traces = np.einsum("bpii->bp", covariances).real[..., None, None]
    shapes = covariances / traces - np.eye(channels, dtype=np.float32) / channels
    products = np.einsum("bpij,bqij->pq", shapes, shapes.conj()).real
    norms = np.sqrt(np.diag(products))
    is_own = rows == np.arange(people)[:, None]
    is_shared = is_own @ (products > _SAME_PLACE_COSINE * np.outer(norms, norms)) @ is_own.T
    return np.asarray(is_shared & ~np.eye(people, dtype=bool))


def undo_leaks(
    before: Floats, after: Floats, marks: Masks, timeline: Timeline, shared: Masks, rate: float
) -> None:
    """Take a change back, in place, where it leaked a lone voice to others who have its place.

    The room network knows no turns, so it would share the voice among them. What it gives to
    someone elsewhere stays: that is a word which the turns missed.
    Both are (rows, channels, marked samples), with the timeline's people first.
    """
    step = round(_LEVEL_SECONDS * rate)
    starts = np.arange(0, after.shape[2], step)
    times = np.flatnonzero(marks)[starts] / rate
    speaking = timeline.speaking(times, _EARLY_SECONDS, _LATE_SECONDS)
    is_silent = (shared @ speaking) & (speaking.sum(axis=0) == 1)

    def leaked(images: Floats) -> Floats:
        people = images[: len(speaking)]
        power = np.add.reduceat(np.einsum("rcn,rcn->rn", people, people), starts, axis=1)
        return np.asarray(ndimage.convolve1d((power * is_silent).sum(0), np.ones(_LEVEL_STEPS)))

    has_leaked = (leaked(after) > _MOST_GROWTH * leaked(before)) & is_silent.any(axis=0)
    if has_leaked.any():
        share = ndimage.uniform_filter1d(has_leaked.astype(np.float32), _FADE_STEPS)
        after += (before - after) * np.repeat(share, step)[: after.shape[2]]
