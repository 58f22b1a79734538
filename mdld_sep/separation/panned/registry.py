"""Every locator and method, by the name that settings use for it."""

from collections.abc import Callable
from functools import partial

from mdld_sep.core.settings import Settings
from mdld_sep.directional.em import Parameters
from mdld_sep.dsp.streaming import Step
from mdld_sep.separation.panned.baselines.demix import locate_demix
from mdld_sep.separation.panned.baselines.gausssep import gausssep
from mdld_sep.separation.panned.baselines.hyvarinen import locate_lines
from mdld_sep.separation.panned.baselines.laplacians import (
    PLAIN,
    WRAPPED,
    laplacian_masks,
    locate_laplacians,
)
from mdld_sep.separation.panned.learned import learned
from mdld_sep.separation.panned.locating.interface import Locator
from mdld_sep.separation.panned.locating.mdct_points import locate_mdct
from mdld_sep.separation.panned.locating.peaks import locate_peaks
from mdld_sep.separation.panned.masks import hard, soft
from mdld_sep.separation.panned.wiener import wiener

LOCATORS: dict[str, Locator] = {
    "peaks": locate_peaks,
    "mdct": locate_mdct,
    "hyvarinen": locate_lines,
    "mol": partial(locate_laplacians, PLAIN),
    "mowl": partial(locate_laplacians, WRAPPED),
    "demix": locate_demix,
}
# A method's last step gives mono (sources, samples), or images (sources, channels, samples).
METHODS: dict[str, Callable[[Parameters, int, Settings], list[Step]]] = {
    "learned": learned,
    "wiener": wiener,
    "hard": hard,
    "soft": soft,
    "mol": partial(laplacian_masks, PLAIN),
    "mowl": partial(laplacian_masks, WRAPPED),
    "gausssep": gausssep,
}
