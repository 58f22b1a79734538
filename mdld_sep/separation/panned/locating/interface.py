"""What a locator of panned sources is. Any locator works with any method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from mdld_sep.core.arrays import Floats
from mdld_sep.core.doubts import Doubt
from mdld_sep.core.settings import Settings
from mdld_sep.directional.em import Parameters
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording


@dataclass(frozen=True, eq=False)
class Located:
    means: Floats  # (sources, channels in use)
    fitted: Parameters | None = None  # a locator's own widths and weights on the MDCT points
    runner_up: int | None = None  # another count that was nearly chosen
    doubt: Doubt | None = None


Locator: TypeAlias = Callable[[Recording, int | None, Settings, Workers], Located]
"""Finds this many sources, or counts them if given None."""
