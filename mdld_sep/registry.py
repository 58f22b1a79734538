"""Every locator and method, by the name that settings use for it."""

from functools import partial

from mdld_sep.baselines.demix import locate_demix
from mdld_sep.baselines.gausssep import gausssep
from mdld_sep.baselines.hyvarinen import locate_lines
from mdld_sep.baselines.laplacians import PLAIN, WRAPPED, laplacian_masks, locate_laplacians
from mdld_sep.locating.interface import Locator
from mdld_sep.locating.panned.mdct_points import locate_mdct
from mdld_sep.locating.panned.peaks import locate_peaks
from mdld_sep.rebuilding.interface import Method
from mdld_sep.rebuilding.learned import learned
from mdld_sep.rebuilding.masks import hard, soft
from mdld_sep.rebuilding.room import methods as room
from mdld_sep.rebuilding.wiener import wiener

LOCATORS: dict[str, Locator] = {
    "peaks": locate_peaks,
    "mdct": locate_mdct,
    "hyvarinen": locate_lines,
    "mol": partial(locate_laplacians, PLAIN),
    "mowl": partial(locate_laplacians, WRAPPED),
    "demix": locate_demix,
}
METHODS: dict[str, Method] = {
    "learned": learned,
    "wiener": wiener,
    "hard": hard,
    "soft": soft,
    "mol": partial(laplacian_masks, PLAIN),
    "mowl": partial(laplacian_masks, WRAPPED),
    "gausssep": gausssep,
}
ROOM_METHODS: dict[str, room.RoomMethod] = {
    "learned": room.learned,
    "wiener": room.wiener,
    "hard": room.hard,
    "soft": room.soft,
}
