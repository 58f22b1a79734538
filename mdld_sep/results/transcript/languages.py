"""Which language a stretch is in, leaning towards its speaker's usual one."""

import collections
from collections.abc import Mapping
from typing import TypeAlias

Odds: TypeAlias = Mapping[str, float]  # the probability of each language
_SURE, _LEAST_SURE_SECONDS = 0.9, 4
_BORROWED_SECONDS = 10  # so much of everyone's language is assumed of each person
_AMPLE_SECONDS = 10  # a shorter stretch counts for less against the usual language
_UNHEARD_SHARE = 0.02


def sure_language(odds: Odds, seconds: float) -> str | None:
    best = max(odds, key=odds.__getitem__)
    return best if odds[best] >= _SURE and seconds >= _LEAST_SURE_SECONDS else None


class Usual:
    """The seconds of each language, for each person and for all."""

    def __init__(self) -> None:
        self._all: dict[str, float] = collections.defaultdict(float)
        self._own: dict[tuple[int, str], float] = collections.defaultdict(float)

    def add(self, person: int, odds: Odds, seconds: float) -> None:
        for language, probability in odds.items():
            self._all[language] += probability * seconds
            self._own[person, language] += probability * seconds

    @property
    def commonest(self) -> str:
        return max(self._all, key=self._all.__getitem__, default="en")

    def likeliest(self, person: int, odds: Odds, seconds: float) -> str:
        borrowed = _BORROWED_SECONDS / (sum(self._all.values()) or 1)
        usual = {x: self._own[person, x] + borrowed * self._all[x] for x in odds}
        total, weight = sum(usual.values()) or 1, min(1, seconds / _AMPLE_SECONDS) / 2
        return max(odds, key=lambda x: (usual[x] / total + _UNHEARD_SHARE) * odds[x] ** weight)
