"""What a method is."""

from collections.abc import Callable
from typing import TypeAlias

from mdld_sep.blocks.streaming import Step
from mdld_sep.directional.em import Parameters
from mdld_sep.settings import Settings

Method: TypeAlias = Callable[[Parameters, int, Settings], list[Step]]
"""From a model and a sample rate, the steps that take a (channels, samples) mixture apart.

The last step gives mono (sources, samples) or images (sources, channels, samples).
"""
