"""The two kinds of part that a separation is made of. Any locator works with any method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from mdld_sep.arrays import Floats
from mdld_sep.directional.em import Parameters
from mdld_sep.separation.recording import Recording
from mdld_sep.separation.streaming import Step
from mdld_sep.separation.workers import Workers
from mdld_sep.settings import Settings


@dataclass(frozen=True, eq=False)
class Located:
    means: Floats  # (sources, channels in use)
    fitted: Parameters | None = None  # a locator's own widths and weights on the MDCT points
    runner_up: int | None = None  # another count that was nearly chosen


Locator: TypeAlias = Callable[[Recording, int | None, Settings, Workers], Located]
"""Finds this many sources, or counts them if given None."""

Method: TypeAlias = Callable[[Parameters, int, Settings], list[Step]]
"""From a model and a sample rate, the steps that take a (channels, samples) mixture apart.

The last step gives mono (sources, samples) or images (sources, channels, samples).
"""
