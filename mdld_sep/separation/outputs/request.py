"""All that an output may draw on."""

from dataclasses import dataclass
from typing import Any

from mdld_sep.core.arrays import Floats
from mdld_sep.core.settings import Settings
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.passes import Found


@dataclass(frozen=True, eq=False)
class Request:
    recording: Recording
    found: Found
    mono_gains: Floats  # (sources, channels)
    settings: Settings
    workers: Workers
    by_microphones: bool = False
    is_denoised: bool = False
    has_turns: bool = False

    @property
    def model(self) -> Any:
        """Of any kind: each has weights."""
        return self.found.model
