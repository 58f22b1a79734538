"""`--only`: some sources one by one, and the others as one."""

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.errors import InputError
from mdld_sep.outputs.request import Request
from mdld_sep.passes import Role, Stems, reworked
from mdld_sep.words import counted


def with_the_rest(stems: Stems, request: Request) -> Stems:
    if not (numbers := request.settings.output.only):
        return stems
    count, kept = len(request.model.means), sorted({number - 1 for number in numbers})
    if kept[-1] >= count:
        raise InputError(
            f"--only names source {kept[-1] + 1}, but it has {counted(count, 'source')}"
        )

    def pooled(block: Floats) -> Floats:
        rest = np.delete(block[:count], kept, axis=0).sum(axis=0, keepdims=True)
        return np.concatenate([block[kept], rest, block[count:]])

    roles = (*(stems.roles[index] for index in kept), Role("rest"), *stems.roles[count:])
    return Stems(roles, stems.channels, reworked(stems.segments, lambda x: map(pooled, x)))
