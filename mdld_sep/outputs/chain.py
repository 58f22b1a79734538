"""The outputs, in the order in which each works on what the one before made."""

from mdld_sep.outputs.finishing import finished
from mdld_sep.outputs.only import with_the_rest
from mdld_sep.outputs.request import Request
from mdld_sep.passes import Estimates, Stems

_OUTPUTS = (with_the_rest,)  # each hands the stems on as they are unless the settings ask for it


def make_outputs(estimates: Estimates, request: Request) -> Stems:
    stems = finished(estimates, request)
    for output in _OUTPUTS:
        stems = output(stems, request)
    return stems
