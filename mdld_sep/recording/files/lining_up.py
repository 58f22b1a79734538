"""Several inputs put on one time line, and what the user is told of that."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

from mdld_sep.core.errors import note, warn
from mdld_sep.core.wording import clock_time, listed
from mdld_sep.recording.clocks.merging import Placement, in_series
from mdld_sep.recording.clocks.placing import Recorded, find_groups, recorded
from mdld_sep.recording.files.inputs import Input

_FOLLOWS_SECONDS = 0.05  # a time code counts frames, and a measured start depends on who speaks
_LONGEST_BREAK = 1.0  # seconds that a recorder may lose while it starts a new file
_DAY = 86_400
_LEAST_SECONDS = 3  # in shorter files, too little can be measured to doubt them


def lined_up(
    inputs: list[Input], aligns: bool, are_tracks: bool
) -> tuple[list[Input], list[Placement]]:
    """Files that follow each other become one input. Each input gets its place.

    If they `are_tracks`, those of one length are in step, whatever echo or loudspeaker they hold.
    """
    placements = [Placement()] * len(inputs)
    if aligns:
        files = [recorded(x.stream, y) for x, y in zip(inputs, _time_codes(inputs), strict=True)]
        coded = {i: Placement(x.time_code) for i, x in enumerate(files) if x.time_code is not None}
        inputs, files = _chained(inputs, files, [coded])
        while True:
            groups = _groups(inputs, files, are_tracks)
            count, (inputs, files) = len(inputs), _chained(inputs, files, groups)
            if len(inputs) == count:
                break
        found = {index: placement for group in groups for index, placement in group.items()}
        placements = [found.get(index, Placement()) for index in range(count)]
        earliest = min(x.offset_seconds for x in placements)
        placements = [replace(x, offset_seconds=x.offset_seconds - earliest) for x in placements]
        _name_the_strays(inputs, files, groups, are_tracks)
        for each in inputs:
            if each.files[1:]:
                note(f"{listed(list(each.files))} follow each other, so they are taken as one")
        for index in sorted(x for group in groups if len(group) > 1 for x in group):
            _say(inputs[index].name, placements[index])
    for each, placement in zip(inputs, placements, strict=True):
        codes = {_time_code(inputs[0]), _time_code(each)} - {None}
        if len(codes) > 1 and placement == placements[0] and each.given != inputs[0].given:
            warn(f"{each.name} has another time code; the files are merged from their starts")
    return inputs, placements


def _time_code(source: Input) -> float | None:
    reference = source.tags.time_reference
    return None if reference is None else reference / source.stream.rate


def _time_codes(inputs: Sequence[Input]) -> list[float | None]:
    """They start again at midnight, and a take may run past it."""
    codes = list(map(_time_code, inputs))
    latest = max(filter(None, codes), default=0)
    return [
        code + _DAY if code is not None and _DAY / 2 < latest - code < _DAY else code
        for code in codes
    ]


def _seem_in_step(
    inputs: Sequence[Input], files: Sequence[Recorded], are_tracks: bool, one: int, other: int
) -> bool:
    is_one_file = inputs[one].given == inputs[other].given
    return is_one_file or (are_tracks and files[one].is_like(files[other]))


def _groups(
    inputs: list[Input], files: list[Recorded], are_tracks: bool
) -> list[dict[int, Placement]]:
    return find_groups(files, lambda *pair: _seem_in_step(inputs, files, are_tracks, *pair))


def _chained(
    inputs: list[Input], files: list[Recorded], groups: list[dict[int, Placement]]
) -> tuple[list[Input], list[Recorded]]:
    """Join those of one form where, on a group's clock, one starts as another ends."""
    following: dict[int, tuple[int, float]] = {}
    for group in groups:
        for one, other in itertools.permutations(group, 2):
            forms = {
                (x.stream.rate, x.stream.channels, x.track) for x in (inputs[one], inputs[other])
            }
            length = files[one].seconds + sum(size for _, size in group[one].gaps)
            end = group[one].offset_seconds + length / (1 + group[one].drift_ppm / 1e6)
            pause = group[other].offset_seconds - end
            is_free = one not in following and other not in dict(following.values())
            is_next = (
                -_FOLLOWS_SECONDS < pause < min(_LONGEST_BREAK, length) and length > _LONGEST_BREAK
            )
            if len(forms) == 1 and is_free and is_next:
                following[one] = other, pause * (pause > _FOLLOWS_SECONDS)
    joined = []
    for first in sorted(set(range(len(inputs))) - set(dict(following.values()))):
        chain = [(first, 0.0)]
        while chain[-1][0] in following:
            chain.append(following[chain[-1][0]])
        whole, file = inputs[first], files[first]
        if chain[1:]:
            parts = [inputs[index] for index, _ in chain]
            stream = in_series([x.stream for x in parts], [pause for _, pause in chain])
            whole = replace(whole, stream=stream, files=tuple(x for y in parts for x in y.files))
            file = recorded(stream, file.time_code)
        joined.append((whole, file))
    return [x for x, _ in joined], [x for _, x in joined]


def _name_the_strays(
    inputs: list[Input], files: list[Recorded], groups: list[dict[int, Placement]], are_tracks: bool
) -> None:
    main = max(groups, key=len, default={})
    for group in groups:
        first, anchor = next(iter(group)), next(iter(main))
        pairs = itertools.product(group, main)
        if group is not main and len({inputs[x].given for x in group}) > 1:
            ours, theirs = (listed([inputs[x].name for x in each]) for each in (group, main))
            warn(
                f"{ours} share no sound with {theirs}, and are taken to start with them. If they "
                "come after them, join each recorder's files first"
            )
            continue
        if group is main or any(_seem_in_step(inputs, files, are_tracks, *x) for x in pairs):
            continue
        if min(files[first].seconds, files[anchor].seconds) >= _LEAST_SECONDS:
            (note if are_tracks else warn)(  # a remote guest's never does
                f"{inputs[first].name} shares no sound with {inputs[anchor].name}, so it cannot be "
                "lined up; it is taken to start with it"
            )


def _say(name: str, placement: Placement) -> None:
    ppm, facts = placement.drift_ppm, []
    if placement.offset_seconds >= 0.0005:
        facts.append(f"starts at {placement.offset_seconds:.3f} s")
    if abs(ppm) >= 0.05:
        facts.append(f"runs {abs(ppm):.1f} ppm {'fast' if ppm > 0 else 'slow'}")
    if facts:
        note(f"{name} {', and '.join(facts)}")
    for time, seconds in placement.gaps:
        what = "lost" if seconds > 0 else "repeats"
        mended = "filled with silence" if seconds > 0 else "left out"
        where = f"near its {clock_time(time)}"
        warn(f"{name} {what} {abs(seconds) * 1000:.1f} ms {where}, which is {mended}")
