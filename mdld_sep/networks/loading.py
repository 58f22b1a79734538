"""The one way to a network's weights: from the user's folder if it has them, and else ours."""

from dataclasses import dataclass
from pathlib import Path

from mdld_sep.core.errors import InputError, note
from mdld_sep.core.settings import Settings
from mdld_sep.networks.folders import SHIPPED, check_folder
from mdld_sep.networks.room import RoomNetwork, load_room_network
from mdld_sep.networks.small import Weights, load_small
from mdld_sep.networks.stages import Cascades, Stage, load_stages


@dataclass(frozen=True)
class Networks:
    """Each file is read and checked when it is first asked for, and then kept."""

    folder: Path = SHIPPED

    def small(self, name: str) -> Weights:
        own = self.folder / f"{name}.npz"
        return load_small(own if own.is_file() else SHIPPED / own.name, SHIPPED / own.name)

    def panned(self) -> Cascades:
        files = self._cascades()
        if not files["stage"]:
            raise InputError(
                f"learned.weights: no stage_1.onnx in {self.folder}; `make train` writes one"
            )
        return Cascades(*(load_stages(files[kind], kind) for kind in ("stage", "treble")))

    def room(self) -> RoomNetwork | list[Stage]:
        """Format 2 has a cascade instead. Format 1 has nothing for rooms, so ours serves."""
        if not (paths := self._cascades()["room"]):
            self.panned()  # which refuses a folder that holds no weights at all
            note(f"{self.folder} has no room_1.onnx, so the shipped weights serve for this room")
            return Networks().room()
        if not (network := load_room_network(paths[0], paths[0].stat().st_mtime_ns)):
            return load_stages(paths, "room")
        if paths[1:]:
            raise InputError(
                f"learned.weights: {paths[1]} is left over from older weights; delete it"
            )
        return network

    def files(self, method: str) -> list[Path]:
        """All that a run of this method may read."""
        patterns = ("*.npz", "*.onnx") if method == "learned" else ("*.npz",)
        folders = dict.fromkeys([self.folder, SHIPPED])
        return [path for x in folders for each in patterns for path in sorted(x.glob(each))]

    def _cascades(self) -> dict[str, list[Path]]:
        return check_folder(self.folder.absolute(), is_ours=self.folder == SHIPPED)


def networks_for(settings: Settings) -> Networks:
    return Networks(Path(settings.learned.weights)) if settings.learned.weights else Networks()
