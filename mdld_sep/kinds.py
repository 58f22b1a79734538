"""The one interface that a kind of recording offers, and which kind a recording or a model is."""

from collections.abc import Iterator
from typing import Any, Protocol, TypeAlias

from mdld_sep import delayed, routing
from mdld_sep.arrays import Floats
from mdld_sep.blocks.recording import Recording
from mdld_sep.blocks.workers import Workers
from mdld_sep.directional.mixture import DirectionalLaplacianMixture
from mdld_sep.doubts import Cause, Doubt, Remedy
from mdld_sep.errors import InputError, warn
from mdld_sep.panned import kind as panned
from mdld_sep.passes import Estimates, Found
from mdld_sep.room import kind as room
from mdld_sep.room.methods import METHODS as ROOM_METHODS
from mdld_sep.room.model import RoomModel
from mdld_sep.settings import Settings

Model: TypeAlias = DirectionalLaplacianMixture | RoomModel


class Kind(Protocol):
    """A module with these names. Its functions take only the models that it `owns`."""

    MIXING: str  # as in --mixing and in model files
    WORDS: str

    def owns(self, model: object) -> bool: ...

    def locate(
        self, recording: Recording, sources: int | None, settings: Settings, workers: Workers
    ) -> Found | None:
        """Pass 1, or None if the recording turns out to be of another kind."""

    def separate(
        self, recording: Recording, model: Any, settings: Settings, workers: Workers
    ) -> Estimates: ...

    def mono_gains(self, model: Any) -> Floats:
        """The (sources, channels) that take each image to one channel."""

    def describe(self, model: Any, index: int) -> str: ...

    def fields(self, model: Any) -> dict[str, object]:
        """What a model file says beyond the means, concentrations and weights."""

    def restore(self, summary: DirectionalLaplacianMixture, document: dict[str, Any]) -> Any:
        """The model in a file of its mixing, or None if that is another kind's."""


KINDS: tuple[Kind, ...] = (panned, delayed, room)


def kind_of(model: object) -> Kind:
    return next(kind for kind in KINDS if kind.owns(model))


def likely_kinds(recording: Recording, settings: Settings, workers: Workers) -> Iterator[Kind]:
    """The kinds to try, in order. The paper's locators and the baselines know only panned mixes."""
    able = settings.locate.method == "peaks" and settings.method in ROOM_METHODS
    if settings.mixing == "convolutive" and not settings.positions:
        if not able:
            raise InputError(
                "--mixing convolutive needs the default locator, and one of the methods "
                + ", ".join(ROOM_METHODS)
            )
        yield room
    elif not settings.positions and routing.is_room(recording, settings, workers):
        if able and settings.mixing == "auto":
            yield from (delayed, room)
        warn(str(Doubt(Cause.SEEMS_A_ROOM, (Remedy.NO_MIXING if able else Remedy.DEFAULTS,))))
    yield panned
