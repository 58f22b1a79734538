"""Figures and set-ups from Mitianoudis (2012), to stand beside ours."""

import numpy as np

from mdld_sep.core.arrays import Floats

_FIRST, _SECOND, _THIRD = (-0.4329, 0.3234, 0.8415), (-0.4161, 0, 0.9093), (-0.4161, 0.9093, 0)
# The mean, k, the number of points, and the paper's mean mᵀm̂.
SINGLE = (
    (_FIRST, 12, 100, 0.9994),
    (_FIRST, 12, 1000, 1.0),
    (_FIRST, 12, 2000, 1.0),
    (_FIRST, 4, 1000, 0.9998),
    (_SECOND, 8, 100, 0.9995),
    (_SECOND, 8, 1000, 0.9999),
    (_SECOND, 15, 100, 0.9997),
    (_SECOND, 15, 1000, 1.0),
    (_THIRD, 8, 100, 0.9994),
    (_THIRD, 8, 1000, 0.9999),
    (_THIRD, 15, 100, 0.9999),
    (_THIRD, 15, 1000, 1.0),
)
# The five-component mixture, and the paper's |mᵀm̂|, relative error of k, and fitted weight.
FIVE_MEANS = (
    (-0.9001, 0.3200, 0.2955),
    (0.6092, 0.1235, 0.7833),
    (-0.5970, -0.6147, 0.5155),
    (0.1732, -0.3784, 0.9093),
    (0.5826, -0.8004, 0.1411),
)
FIVE_CONCENTRATIONS = (12, 10, 14, 15, 15)
FIVE_WEIGHTS = (0.1333, 0.2, 0.3333, 0.1667, 0.1667)
FIVE_RESULTS = (
    (0.9277, 0.0431, 0.1215),
    (0.8730, 0.1072, 0.1663),
    (0.9997, 0.0299, 0.3259),
    (0.98986, 0.0986, 0.2001),
    (0.9995, 0.0248, 0.1779),
)
FIVE_POINTS = 3000

# SDR, SIR and SAR in dB, and seconds on its 2010 laptop, by our names for the set and the system.
SEPARATION: dict[str, dict[str, tuple[float, float, float, float | None]]] = {
    "latino1": {
        "paper": (6.38, 18.63, 6.93, 1.27),
        "gausssep": (5.51, 8.96, 9.20, 122.02),
        "mowl": (5.72, 18.59, 6.26, 5.48),
        "hyvarinen": (0.89, 9.61, 3.63, None),
    },
    "latino2": {
        "paper": (3.21, 11.50, 4.95, 1.28),
        "gausssep": (4.71, 8.87, 9.20, 129.09),
        "mowl": (2.10, 11.28, 3.85, 3.59),
        "hyvarinen": (0.89, 9.61, 3.63, None),
    },
    "groove": {
        "paper": (0.22, 9.48, 2.12, 2.39),
        "gausssep": (0.39, 3.62, 7.37, 224.21),
        "mowl": (-0.43, 9.60, 1.00, 20.46),
        "hyvarinen": (-0.08, 8.88, 1.83, None),
    },
    "dev2_male4": {
        "paper": (3.04, 13.69, 4.10, 2.31),
        "gausssep": (6.22, 12.14, 8.04, 72.64),
        "mowl": (2.11, 13.30, 3.33, 19.67),
        "hyvarinen": (-3.10, 4.73, 2.72, None),
    },
    "dev2_female4": {
        "paper": (4.68, 15.28, 5.41, 2.33),
        "gausssep": (5.70, 11.45, 7.51, 75.92),
        "mowl": (3.86, 16.58, 4.61, 16.09),
        "hyvarinen": (-1.85, 5.02, 3.13, None),
    },
    "dev2_wdrums": {
        "paper": (9.59, 19.77, 10.55, 2.07),
        "gausssep": (16.57, 23.83, 17.68, 56.79),
        "mowl": (10.16, 19.98, 10.54, 8.55),
        "hyvarinen": (0.63, 7.57, 5.54, None),
    },
    "dev1_wdrums": {
        "paper": (4.96, 13.88, 6.37, 1.55),
        "gausssep": (16.54, 20.94, 19.30, 54.06),
        "mowl": (3.81, 12.38, 5.20, 11.88),
        "hyvarinen": (6.86, 16.75, 7.73, None),
    },
    "dev3_female4": {
        "paper": (6.02, 23.84, 6.17, 9.56),
        "gausssep": (16.93, 22.43, 18.40, 1021.31),
    },
    "3x5": {"paper": (3.91, 17.92, 4.17, 4.04), "gausssep": (9.94, 15.21, 11.68, 1598.7)},
    "4x8": {"paper": (2.24, 16.4, 2.52, 9.393), "gausssep": (-18.63, -17.58, 9.39, 2359.1)},
}
BASS_DB = ("latino1", "latino2", "groove")
SISEC_STEREO = ("dev2_male4", "dev2_female4", "dev2_wdrums", "dev1_wdrums")
MULTICHANNEL = ("dev3_female4", "3x5", "4x8")


def _spherical(*rows: list[float]) -> Floats:
    """The (channels, sources) matrix with these rows of angles in degrees."""
    mixing = np.ones((1, len(rows[0])))
    for angles in np.radians(rows):
        mixing = np.vstack([mixing * np.cos(angles), np.sin(angles)])
    return mixing


MIXING_3X5 = _spherical([0, -87, -60, 0, 45], [85, 0, -60, 0, 45])
MIXING_4X8 = _spherical(
    [-75, -30, 0, 50, 10, 80, -45, 0],
    [70, 30, -20, 50, -70, 0, 15, -70],
    [80, 20, 10, -50, 0, -10, -25, -35],
)
