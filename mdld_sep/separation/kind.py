"""What the rest of the program may know about a kind of recording.

Each kind's folder has a `kind.py` that fills in one `Kind`. Its functions take only models of its
`model_type`. Every model has `weights`, with each source's share of the sound; all else about it
is reached through its kind.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from mdld_sep.core.arrays import Complexes, Floats, Integers
from mdld_sep.core.doubts import Doubt
from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.turns import Timeline
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.passes import Estimates, Found

Groups: TypeAlias = Sequence[Sequence[int]]  # of sources


@dataclass(frozen=True, eq=False)
class Arrivals:
    """How each place's sound reaches the microphones, for a picture."""

    owners: Integers  # (places,): a source's index, or −1 for noise. The main places come first.
    delays_ms: Floats  # (places, channels)
    hertz: Floats  # (bins,)
    cross_spectra: Complexes  # (bins, places), of the second microphone with the first


def _not_joined(model: Any) -> tuple[Any, list[list[int]]]:
    return model, [[source] for source in range(len(model.weights))]


@dataclass(frozen=True, eq=False)
class Kind:
    name: str  # the `mixing` of its model files
    mixing: str  # the value of --mixing that allows it, if any does
    words: str  # for the user
    model_type: type

    # Pass 1, for a count or None. It gives None if the recording turns out to be of another kind.
    locate: Callable[[Recording, int | None, Settings, Workers], Found | None]
    separate: Callable[[Recording, Any, Settings, Workers], Estimates]  # pass 2
    # Why a model that the user gave does not describe this recording.
    misfit: Callable[[Recording, Any, Settings, Workers], Doubt | None]
    mono_gains: Callable[[Any], Floats]  # (sources, channels), which take an image to one channel
    # Where a source is, given the names of the channels.
    describe: Callable[[Any, int, Callable[[int], str]], str]
    fields: Callable[[Any], dict[str, object]]  # all that a model file says of it
    restore: Callable[[dict[str, Any]], Any]  # the model in a file, or None if it is another kind's

    # Pass 1 from the user's turns. Without it, sources are found blindly and shared out by turns.
    locate_by_turns: Callable[[Recording, Timeline, Settings, Workers], Found] | None = None
    # The turns that a model holds, if they are of this recording.
    timeline_in: Callable[[Any, Recording], Timeline | None] = lambda *_: None
    # The model to store when each group of sources is one; and the way back, with the groups.
    joined: Callable[[Any, Groups], Any] = lambda model, _: model
    unjoined: Callable[[Any], tuple[Any, list[list[int]]]] = _not_joined
    # (sources, channels) in phase with the first channel, which in ambisonics point at the source.
    intensities: Callable[[Any], Floats] | None = None
    arrivals: Callable[[Any], Arrivals] | None = None
    # Whether --debleed changes a channel. Only a kind that has this can give tracks.
    has_bleed: Callable[[Any, int], bool] | None = None

    is_chosen_by_mixing: bool = True  # whether --mixing is the way to ask for it
    has_directions: bool = False  # whether its model is a mixture of Directional Laplacians
    is_split_by_time: bool = False  # whether it needs one channel, and gives each moment to one
    has_microphones: bool = False  # whether a mono stem is what one microphone heard
