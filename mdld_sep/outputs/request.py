"""All that an output may draw on."""

from dataclasses import dataclass
from typing import Any

from mdld_sep.arrays import Floats
from mdld_sep.blocks.recording import Recording
from mdld_sep.blocks.workers import Workers
from mdld_sep.passes import Found
from mdld_sep.settings import Settings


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
        """Of any kind: each has means and weights."""
        return self.found.model
