"""What each output of a job is called, and what is said of where it is."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mdld_sep.audio.takes import Opened
from mdld_sep.kinds import Model, kind_of
from mdld_sep.passes import Role
from mdld_sep.results.locking import name_key
from mdld_sep.results.record import AFTER_THE_SOURCES, REPORT_MIXTURE, before_name
from mdld_sep.tracks.kind import hears_others
from mdld_sep.tracks.model import TrackModel, own_channels
from mdld_sep.words import listed

_UNSAFE = re.compile(r'[\x00-\x1f\x7f-\x9f\u2028\u2029/\\:*?"<>|]')  # on some system
_NEVER = re.compile(r"[\x00-\x1f\x7f/\\:]")
_DEVICE = re.compile(
    r"(con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³]) *(?=\.|$)", re.IGNORECASE
)  # on Windows
_LONGEST_BYTES = 200
_NOT_SOURCES = {"rest": "all others", "noise": "the background", "reverb": "late reverberation"}
_XYZ = {"fuma": [1, 2, 3], "ambix": [3, 1, 2]}


def stem_names(
    roles: Sequence[Role], given: Sequence[str], opened: Opened, reserved: Sequence[str] = ()
) -> list[str]:
    """Without their endings. `given` is each one's name or ""."""
    names, taken = [], {name_key(x) for x in (*AFTER_THE_SOURCES, Path(REPORT_MIXTURE).stem)}
    taken |= {Path(before_name(role.index)).stem for role in roles}
    taken |= set(reserved)
    tracks = [role.index for role in roles if role.of == "track"]
    for role, own in zip(roles, given, strict=True):
        name: str = role.of
        if role.of in ("source", "track"):
            usual = f"source_{role.index + 1}"
            if role.of == "track":
                usual = _track_name(role.index, tracks, opened)
            name = first = safe_name(own) or usual
            for number in range(2, len(roles) + 2):
                name = f"{first}_{number}" if name_key(name) in taken else name
            taken.add(name_key(name))
        names.append(name)
    return names


def safe_name(text: str) -> str:
    """Valid as a file's name on every system, or empty.

    >>> safe_name('Guest "B"?'), safe_name("Aux"), safe_name("../x")
    ('Guest _B__', 'Aux_', '_x')
    """
    name = _trimmed(_UNSAFE.sub("_", text))
    device = _DEVICE.match(name)
    return f"{device[0]}_{name[device.end() :]}" if device else name


def _trimmed(name: str) -> str:
    return name.encode(errors="replace")[:_LONGEST_BYTES].decode(errors="ignore").strip(". ")


def _track_name(index: int, tracks: list[int], opened: Opened) -> str:
    channel, several = opened.channels[index], len(opened.inputs) > 1
    of_its_file = sum(opened.channels[track].file == channel.file for track in tracks)
    name, source = safe_name(channel.name), opened.inputs[channel.file]
    # A file's own name is valid where it is, and programs look for its track under it.
    stem = safe_name(source.stem) if source.track else _trimmed(_NEVER.sub("_", source.stem))
    if several and (channel.alone or (of_its_file == 1 and not name)):
        name = stem
    elif several:
        name = name or f"{stem}_{channel.index + 1}"
    return name or f"mic_{channel.index + 1}"


def position_of(role: Role, model: Model, opened: Opened) -> str:
    if role.of in _NOT_SOURCES:
        return _NOT_SOURCES[role.of]
    if role.of == "track":
        is_changed = isinstance(model, TrackModel) and hears_others(model, role.index)
        return opened.stream.name_of(role.index) + ", unchanged" * (not is_changed)
    if isinstance(model, TrackModel):
        return listed([opened.stream.name_of(own_channels(model)[x]) for x in role.members])
    positions = (source_position(model, x, opened.tags.ambisonic) for x in role.members)
    return " and ".join(dict.fromkeys(positions))


def source_position(model: Model, index: int, ambisonic: str) -> str:
    if ambisonic == "flat":
        front, left = kind_of(model).intensities(model)[index, 1:3]
        return f"azimuth {round(np.degrees(np.arctan2(left, front)))}°"
    if not ambisonic or model.means.shape[1] < 4:
        return kind_of(model).describe(model, index)
    front, left, up = kind_of(model).intensities(model)[index, _XYZ[ambisonic]]
    azimuth, elevation = np.degrees(
        [np.arctan2(left, front), np.arctan2(up, np.hypot(front, left))]
    )
    return f"azimuth {round(azimuth)}°, elevation {round(elevation)}°"
