"""What each output of a job is called, and what is said of where it is."""

import re
from collections.abc import Sequence

import numpy as np

from mdld_sep.core.wording import listed
from mdld_sep.recording.files.takes import Opened
from mdld_sep.results.editing.names import safe_name, trimmed, usual_label
from mdld_sep.separation.kinds import Model, kind_of, shape_of
from mdld_sep.separation.passes import Role

_NEVER = re.compile(r"[\x00-\x1f\x7f/\\:]")
_NOT_SOURCES = {"rest": "all others", "noise": "the background", "reverb": "late reverberation"}
_XYZ = {"fuma": [1, 2, 3], "ambix": [3, 1, 2]}


def first_label(role: Role, roles: Sequence[Role], opened: Opened) -> str:
    """Until the user gives a name."""
    if role.of == "track":
        return _track_name(role.index, [x.index for x in roles if x.of == "track"], opened)
    return usual_label(role.index) if role.of == "source" else role.of


def _track_name(index: int, tracks: list[int], opened: Opened) -> str:
    channel, several = opened.channels[index], len(opened.inputs) > 1
    of_its_file = sum(opened.channels[track].file == channel.file for track in tracks)
    name, source = safe_name(channel.name), opened.inputs[channel.file]
    # A file's own name is valid where it is, and programs look for its track under it.
    stem = safe_name(source.stem) if source.track else trimmed(_NEVER.sub("_", source.stem))
    if several and (channel.alone or (of_its_file == 1 and not name)):
        name = stem
    elif several:
        name = name or f"{stem}_{channel.index + 1}"
    return name or f"mic_{channel.index + 1}"


def position_of(role: Role, model: Model, opened: Opened) -> str:
    if role.of in _NOT_SOURCES:
        return _NOT_SOURCES[role.of]
    if role.of == "track":
        has_bleed, name = kind_of(model).has_bleed, opened.stream.name_of(role.index)
        return name if has_bleed and has_bleed(model, role.index) else f"{name}, unchanged"
    positions = (source_position(model, source, opened) for source in role.members)
    return listed(list(dict.fromkeys(positions)))


def source_position(model: Model, index: int, opened: Opened) -> str:
    kind, ambisonic = kind_of(model), opened.tags.ambisonic
    if kind.intensities and ambisonic == "flat":
        front, left = kind.intensities(model)[index, 1:3]
        return f"azimuth {round(np.degrees(np.arctan2(left, front)))}°"
    if not (kind.intensities and ambisonic) or shape_of(model)[1] < 4:
        return kind.describe(model, index, opened.stream.name_of)
    front, left, up = kind.intensities(model)[index, _XYZ[ambisonic]]
    azimuth, elevation = np.degrees(
        [np.arctan2(left, front), np.arctan2(up, np.hypot(front, left))]
    )
    return f"azimuth {round(azimuth)}°, elevation {round(elevation)}°"
