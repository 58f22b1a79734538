"""A fader for each stem: everyone at one loudness in their own turns, and music as it is."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mdld_sep.core.arrays import Blocks, Floats, Masks
from mdld_sep.core.errors import note, warn
from mdld_sep.core.timeline.turns import Timeline, Turn
from mdld_sep.dsp.levels import active_level
from mdld_sep.dsp.streaming import in_spans
from mdld_sep.recording.recording import Stream
from mdld_sep.results.mixdown import riding
from mdld_sep.results.mixdown.fader import Fader
from mdld_sep.results.mixdown.filters import measure
from mdld_sep.results.mixdown.steps import STEP_SECONDS, Steps, steps_of

_LISTENER_SHARE = 0.15  # of the time; whoever talks less is raised only in their turns
_LISTENER_DB = 20  # and by no more than this over all who talk, since a turn may be a cough
_EVEN_DB = 4
_CLOSED = 10 ** (-24 / 20)
_AUDIBLE_NOISE, _LEAST_RAISE = 10 ** (-35 / 10), 2  # of the talk's power; and in amplitude


@dataclass(frozen=True, eq=False)
class Part:
    """A stem in the mix."""

    stream: Stream
    name: str
    is_music: bool = False  # a track that is nobody's
    is_played: bool = False  # an instrument, which gets one gain throughout


def faders_for(
    parts: Sequence[Part], turns: Sequence[Turn], seconds: float, loudness: float, as_mono: bool
) -> list[Fader]:
    """Music comes last. With no turns at all, every stem is judged as a whole."""
    people = [part for part in parts if not part.is_music]
    has_turns = bool(turns)
    timeline = Timeline(
        len(people), tuple(turns or (Turn(0, seconds, x) for x in range(len(people))))
    )
    times = (np.arange(math.ceil(seconds / STEP_SECONDS)) + 0.5) * STEP_SECONDS
    in_turns, talk = timeline.speaking(times), np.array(timeline.talking_seconds())
    listens = talk < min(_LISTENER_SHARE * seconds, talk.max() / 2)
    owned = [[x for x in timeline.turns if x.source == person] for person in range(len(people))]

    faders, rides, sounding, levels = [], [], [], []
    for part, own, marks in zip(people, owned, in_turns, strict=True):
        channel = _loudest_channel(part.stream, own)
        steps, is_fixed = (
            steps_of(part.stream, channel, len(times)),
            part.is_played or not has_turns,
        )
        rides.append(np.ones(len(times)) if is_fixed else riding.levelling(steps, marks))
        sounding.append(riding.with_voice(steps, marks) | is_fixed)
        taken = channel if as_mono and part.stream.channels > 1 else None
        faders.append(Fader(1, taken, riding.envelope_of(rides[-1])))
        levels.append(_loudness(part.stream, faders[-1], own))
        _name_raised_noise(part.name, steps, marks, rides[-1])

    gains = _gains(people, loudness - np.array(levels), listens)
    for row, is_open in enumerate(riding.openness(np.array(sounding), ~listens)):
        closed = _CLOSED / max(1, gains[row]) if listens[row] else _CLOSED
        envelope = riding.envelope_of(rides[row] * (closed + (1 - closed) * is_open))
        faders[row] = replace(faders[row], gain=float(gains[row]), envelope=envelope)
    # Music keeps the balance with the talk that the user gave it, but is never the louder.
    usual = float(np.median(gains[~listens]))
    for part in parts[len(people) :]:
        level = _loudness(part.stream, Fader(1), [Turn(0, seconds, 0)])
        faders.append(Fader(min(usual, 10 ** ((loudness - level) / 20))))
    return faders


def _gains(people: Sequence[Part], wanted: Floats, listens: Masks) -> Floats:
    """From the decibels that each lacks, which are infinite if they said nothing."""
    talkers = wanted[~listens & np.isfinite(wanted)].tolist()
    most = max(talkers, default=math.inf) + _LISTENER_DB
    for part, decibels in zip(people, wanted, strict=True):
        if most + _EVEN_DB < decibels < math.inf:
            warn(
                f"{part.name} says little and is very faint, so in the mixdown they stay "
                f"{decibels - most:.0f} dB under the others"
            )
    given = np.where(np.isfinite(wanted), np.minimum(wanted, most), min(talkers, default=0))
    return np.asarray(10 ** (given / 20))


def _name_raised_noise(name: str, steps: Steps, in_turns: Masks, ride: Floats) -> None:
    if (is_raised := ride > _LEAST_RAISE * ride.min()).any():
        talk = active_level(steps.powers * ride**2 * in_turns)
        if np.quantile((steps.powers * ride**2)[is_raised], 0.02) > _AUDIBLE_NOISE * talk:
            note(f"levelling {name} raises a steady noise too; --denoise takes that out")


def during(turns: Sequence[Turn], blocks: Blocks, rate: int) -> Blocks:
    bounds = [(round(x.start * rate), round(x.end * rate)) for x in turns]
    return itertools.chain.from_iterable(in_spans(blocks, bounds))


def _loudest_channel(stem: Stream, turns: Sequence[Turn]) -> int:
    blocks = during(turns, stem.read(), stem.rate) if stem.channels > 1 else iter(())
    energies = (np.square(block, dtype=float).sum(axis=1) for block in blocks)
    return int(sum(energies, np.zeros(stem.channels)).argmax())


def _loudness(stem: Stream, fader: Fader, turns: Sequence[Turn]) -> float:
    """Through the fader, in these turns."""

    def spoken() -> Blocks:
        return during(turns, fader.apply(stem), stem.rate)

    energy, samples = 0.0, 0
    for block in spoken():
        energy, samples = (
            energy + float(np.square(block, dtype=float).sum()),
            samples + block.shape[1],
        )
    if not energy:
        return -math.inf
    # The meter is deaf under −70 LUFS, and needs 0.4 s; one word is played to it in a loop.
    scale, repeats = 0.1 / math.sqrt(energy / samples), math.ceil(stem.rate / samples)
    heard = spoken() if repeats == 1 else iter(list(spoken()) * repeats)
    channels = stem.channels if fader.channel is None else 1
    reading = measure((block * scale for block in heard), stem.rate, channels)
    return reading.loudness - 20 * math.log10(scale)
