"""`--join` and `--only`: several sources as one."""

from dataclasses import replace

import numpy as np

from mdld_sep.core.errors import InputError
from mdld_sep.core.settings.lists import joined_groups
from mdld_sep.core.wording import counted
from mdld_sep.separation.outputs.request import Request
from mdld_sep.separation.passes import Role, Segment, Stems


def joined(stems: Stems, request: Request) -> Stems:
    if not request.settings.output.join:
        return stems
    groups = joined_groups(request.settings.output.join, sum(x.of == "source" for x in stems.roles))
    return as_groups(stems, groups)


def as_groups(stems: Stems, groups: list[list[int]]) -> Stems:
    """Each group of rows as one source."""
    return _pooled(stems, [(Role("source", index), rows) for index, rows in enumerate(groups)])


def with_the_rest(stems: Stems, request: Request) -> Stems:
    if not (numbers := request.settings.output.only):
        return stems
    count, kept = sum(x.of == "source" for x in stems.roles), sorted({x - 1 for x in numbers})
    if kept[-1] >= count:
        raise InputError(
            f"--only names source {kept[-1] + 1}, but it has {counted(count, 'source')}"
        )
    rest = [row for row in range(count) if row not in kept]
    return _pooled(stems, [*((stems.roles[row], [row]) for row in kept), (Role("rest"), rest)])


def _pooled(stems: Stems, groups: list[tuple[Role, list[int]]]) -> Stems:
    """These sums of the sources' rows, and then the outputs that are no source."""
    groups = groups + [(role, [row]) for row, role in enumerate(stems.roles) if role.of != "source"]
    roles = tuple(
        replace(
            role,
            members=tuple(dict.fromkeys(x for row in rows for x in stems.roles[row].members)),
            people=tuple(x for row in rows for x in stems.roles[row].people),
        )
        for role, rows in groups
    )

    def pool(segment: Segment) -> Segment:
        return replace(segment, audio=np.array([segment.audio[x].sum(axis=0) for _, x in groups]))

    return Stems(roles, stems.channels, map(pool, stems.segments))
