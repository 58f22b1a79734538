"""What a user should know of how the signals were paired, and of their levels."""

import numpy as np

from mdld_sep.core.settings.schema import EvaluateSettings
from mdld_sep.scoring import blocks
from mdld_sep.scoring.alignment import Sides
from mdld_sep.scoring.correlations import Correlations


def note_pairs(
    sides: Sides,
    found: Correlations,
    pairs: list[tuple[int, int]],
    levels: EvaluateSettings | None,
    notes: list[str],
) -> None:
    """`levels` is given if the level counts, as it does in image measures."""
    rows, columns = (list(indices) for indices in zip(*pairs, strict=True))
    notes += [
        f"no estimate is left for {x.name}; not scored"
        for n, x in enumerate(sides[0])
        if n not in rows
    ]
    notes += [f"{x.name} matches no reference" for n, x in enumerate(sides[1]) if n not in columns]
    if not levels:
        return
    made, true = found.estimate_energies[columns], found.reference_energies[rows]
    gaps, overall = 10 * np.log10(made / true), 10 * np.log10(made.sum() / true.sum())
    tolerance, faithful = levels.level_tolerance_db, blocks.si_sdr(found, pairs) > 0
    if abs(overall) > tolerance and np.ptp(gaps) < abs(overall):
        odd = {"the estimates are": overall}
    else:  # a poor estimate may have any level, and its score says enough
        odd = {
            f"{sides[1][e].name} is": gap
            for e, gap, good in zip(columns, gaps, faithful, strict=True)
            if good
        }
    notes += [
        f"{who} {abs(gap):.1f} dB {'louder' if gap > 0 else 'quieter'} than the references; SDR "
        "and ISR count that level as error, and SI-SDR does not"
        for who, gap in odd.items()
        if abs(gap) > tolerance
    ]
