"""How many sources the evidence shows."""

from mdld_sep.core.limits import MAX_SOURCES
from mdld_sep.core.settings.schema import CountSettings
from mdld_sep.separation.panned.locating.evidence import Evidence


def count_sources(evidence: Evidence, settings: CountSettings) -> tuple[int, int | None]:
    """The count, and the runner-up if a peak lies near the threshold."""
    margins = [each.score / settings.threshold for each in evidence.candidates[:MAX_SOURCES]]
    count = max(1, sum(margin >= 1 for margin in margins))
    closeness = {
        count - 1: 1 / margins[count - 1] if count > 1 else 0,
        count + 1: margins[count] if count < len(margins) else 0,
    }
    runner_up = max(closeness, key=closeness.__getitem__)
    return count, runner_up if closeness[runner_up] * settings.close_call >= 1 else None
