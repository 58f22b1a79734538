"""The cross-talk graph: whose speech reaches which track, with what lag and attenuation.

Gains and delays of tracks are unknown, so no one measure says whose a sound is. Each arrival votes
with all of them, and arrivals with one lag make a path. docs/tracks.md has the reasons.
"""

import collections
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import Floats, Integers
from mdld_sep.separation.tracks.arrivals import REACH_MS, Arrival

ACROSS_A_ROOM_MS = 30
_SURE_VOTE = 0.4
_SAME_PATH_MS, _SAME_ECHO_MS = 0.5, 15  # a call's echo wanders with its buffers
_CHANCE_CLARITY = 6
_LEAST_SUPPORT = 8
_SUPPORT_OVER_CHANCE = 10
_RELAY_MS = 0.4
_RELAY_DB = 6
_GUESSED_LOOP_DB = 8
_PLAIN_LEAD_DB, _PLAIN_ECHO_DB = 16, 10  # a louder echo may be a mix with one channel late
_LEAST_LOOP_DB = 3  # of both leads together, which no preamp's gain changes


@dataclass(frozen=True)
class Link:
    """The owner of one track is heard in another."""

    source: int
    target: int
    lag_ms: float  # how much later than in their own track
    lead_db: float  # and how much fainter

    @property
    def gain(self) -> float:
        """In power."""
        return float(10 ** (-self.lead_db / 10))


@dataclass(frozen=True)
class _Path:
    link: Link
    windows: frozenset[int]
    support: float  # the clarity of its arrivals, above what chance gives
    is_sure: bool  # whether that support is enough without other paths


@dataclass(frozen=True)
class CrossTalk:
    links: list[Link]
    unclear: list[tuple[int, int]]  # pairs that share sound of which neither is the plain owner
    are_isolated: bool  # whether every voice is far louder in one track than in any other


def find_links(arrivals: Sequence[Arrival], tracks: int) -> CrossTalk:
    by_pair = collections.defaultdict(list)
    for arrival in arrivals:
        by_pair[arrival.first, arrival.second].append(arrival)
    paths, shared = list[_Path](), []
    for pair, own in sorted(by_pair.items()):
        votes = _votes(own)
        paths += _paths([x for x, vote in zip(own, votes, strict=True) if vote > _SURE_VOTE])
        turned = (x.turned() for x, vote in zip(own, votes, strict=True) if vote < -_SURE_VOTE)
        paths += _paths(list(turned))
        shared += [pair] if any(path.is_sure for path in _paths(own)) else []
    paths = _believed(paths, tracks)
    links = _completed(_clearest(paths), tracks)
    unclear = [pair for pair in shared if not _is_explained(pair, links)]
    return CrossTalk(links, unclear, not unclear and _are_isolated(paths))


def _are_isolated(paths: list[_Path]) -> bool:
    """Whether no sound lies between two tracks. While a plain owner talks, leads say little."""
    least = {True: _PLAIN_LEAD_DB, False: _PLAIN_ECHO_DB}
    plain = [x for x in paths if x.link.lead_db >= least[abs(x.link.lag_ms) <= ACROSS_A_ROOM_MS]]
    talking = frozenset[int]().union(*(path.windows for path in plain))
    return all(
        len(path.windows - talking) <= len(path.windows) / 4 for path in paths if path.is_sure
    )


def _is_explained(pair: tuple[int, int], links: list[Link]) -> bool:
    """Whether some owner reaches both tracks: one of the two, or a third."""
    reached = {link.source: {link.source} for link in links}
    for link in links:
        reached[link.source].add(link.target)
    return any(set(pair) <= tracks for tracks in reached.values())


def _votes(arrivals: list[Arrival]) -> Floats:
    """For each arrival of one pair: positive if the sound is the first track's."""
    lags, leads, tails = np.array([(x.lag_ms, x.lead_db, x.tail) for x in arrivals]).T
    support = _support(lags, np.array([x.clarity for x in arrivals]))
    usual = support >= min(_LEAST_SUPPORT, support.max())

    def from_the_middle(values: Floats) -> Floats:
        """Where both talk, this takes out the tracks' gains and delays."""
        return np.asarray(values - (values[usual].min() + values[usual].max()) / 2)

    # Each cue is squashed to ±1, and weighted by how seldom it misleads.
    reflections_follow = 1.5 * np.tanh(2 * tails)  # the far microphone hears more of the room
    louder_than_usual = 1.2 * np.tanh(from_the_middle(leads) / 6)
    earlier_than_usual = 1.0 * np.tanh(from_the_middle(lags))
    louder = 0.7 * np.tanh(leads / 8)  # which a preamp's gain can reverse
    earlier = 0.6 * np.tanh(lags)  # which a recorder's latency can reverse
    is_a_late_echo = 3.0 * np.tanh(lags / 100) ** 3  # nothing reverses a lag of 100 ms
    relative = reflections_follow + louder_than_usual + earlier_than_usual
    return np.asarray(relative + louder + earlier + is_a_late_echo)


def _reach(lags: Floats) -> Floats:
    return np.where(np.abs(lags) > ACROSS_A_ROOM_MS, _SAME_ECHO_MS, _SAME_PATH_MS)


def _support(lags: Floats, clarities: Floats) -> Floats:
    """For each lag, that of all the arrivals which agree with it."""
    order = np.argsort(lags)
    sums = np.append(0, np.cumsum(clarities[order] - _CHANCE_CLARITY))
    first, last = (np.searchsorted(lags[order], lags + side * _reach(lags)) for side in (-1, 1))
    return np.asarray(sums[last] - sums[first])


def _paths(arrivals: list[Arrival]) -> Iterator[_Path]:
    """Of one pair in one direction, the best supported first."""
    while arrivals:
        lags, leads, clarities = np.array([(x.lag_ms, x.lead_db, x.clarity) for x in arrivals]).T
        support = _support(lags, clarities)
        best = int(support.argmax())
        agrees = np.abs(lags - lags[best]) <= _reach(lags)[best]
        by_chance = (clarities[~agrees] - _CHANCE_CLARITY).clip(0, 3).sum() / REACH_MS
        is_echo = abs(lags[best]) > ACROSS_A_ROOM_MS  # among so many lags, chance has more room
        least = (
            _LEAST_SUPPORT * (1 + is_echo) + _SUPPORT_OVER_CHANCE * by_chance * _reach(lags)[best]
        )
        # Talk at once lowers a lead, so the higher ones are the true ones.
        measures = float(np.median(lags[agrees])), float(np.quantile(leads[agrees], 0.7))
        link = Link(arrivals[0].first, arrivals[0].second, *measures)
        windows = frozenset(x.window for x, y in zip(arrivals, agrees, strict=True) if y)
        yield _Path(link, windows, float(support[best]), bool(support[best] >= least))
        arrivals = [x for x, y in zip(arrivals, agrees, strict=True) if not y]


def rooms_of(links: Sequence[Link], tracks: int) -> Integers:
    """(tracks,) labels, which are equal for tracks that are joined by links with short lags."""
    rooms = np.arange(tracks)
    for link in (link for link in links if abs(link.lag_ms) <= ACROSS_A_ROOM_MS):
        rooms[rooms == rooms[link.target]] = rooms[link.source]
    return rooms


def _believed(paths: list[_Path], tracks: int) -> list[_Path]:
    """Between tracks that are known to share a room, one arrival is enough."""
    sure = [path for path in paths if path.is_sure]
    rooms = rooms_of([path.link for path in sure], tracks)

    def is_likely(link: Link) -> bool:
        is_near = rooms[link.source] == rooms[link.target] and abs(link.lag_ms) <= ACROSS_A_ROOM_MS
        back = (
            x.link for x in sure if (x.link.target, x.link.source) == (link.source, link.target)
        )
        is_a_stray_vote = any(abs(x.lag_ms + link.lag_ms) < _SAME_PATH_MS for x in back)
        return is_near and not is_a_stray_vote

    kept = [path for path in paths if path.is_sure or is_likely(path.link)]
    into = collections.defaultdict(list)
    for path in kept:
        into[path.link.target].append(path)
    return [x for x in kept if not _is_relayed(x, into[x.link.source], into[x.link.target])]


def _is_relayed(path: _Path, into_source: list[_Path], into_target: list[_Path]) -> bool:
    """Whether it is a third person's sound, which just reaches one of the two tracks first."""
    for near in into_source:
        if len(near.windows & path.windows) < len(path.windows) / 2:
            continue
        for far in (x.link for x in into_target if x.link.source == near.link.source):
            lag_gap = far.lag_ms - near.link.lag_ms - path.link.lag_ms
            lead_gap = far.lead_db - near.link.lead_db - path.link.lead_db
            if abs(lag_gap) < _RELAY_MS and abs(lead_gap) < _RELAY_DB:
                return True
    return False


def _clearest(paths: list[_Path]) -> list[Link]:
    """One for each direction: nobody leads a track by more than its owner, not even a guest."""
    best: dict[tuple[int, int], Link] = {}
    for path in sorted(paths, key=lambda path: path.link.lead_db + 3 * np.log(path.support)):
        best[path.link.source, path.link.target] = path.link
    return [
        link for _, link in sorted(best.items()) if loop_db(link, best.values()) > _LEAST_LOOP_DB
    ]


def _completed(links: list[Link], tracks: int) -> list[Link]:
    """In a room everyone hears everyone, but a few faint words, or a bass, show no clear arrival.

    Such a link is guessed from the others. Without it, an owner's bleed would pass for another
    track's own sound, and be used against the owner.
    """
    rooms, guessed = rooms_of(links, tracks), []
    known = {(link.source, link.target) for link in links}
    for room in np.unique(rooms):
        own = [x for x in links if rooms[x.source] == rooms[x.target] == room]
        members = sorted({link.target for link in own})
        (lags, flight), (leads, isolation) = track_offsets(own, tracks)
        for source, target in itertools.permutations(members, 2):
            if (source, target) not in known and 2 * isolation > _GUESSED_LOOP_DB:
                lag, lead = lags[source] - lags[target], leads[source] - leads[target]
                guessed.append(Link(source, target, float(lag + flight), float(lead + isolation)))
    guessed = [link for link in guessed if loop_db(link, links) > _GUESSED_LOOP_DB]
    return sorted(links + guessed, key=lambda link: (link.source, link.target))


def track_offsets(links: Sequence[Link], tracks: int) -> list[tuple[Floats, float]]:
    """For the lags and then the leads: how far each track is ahead, and what all links share.

    By least squares: a link has what its source is ahead of its target, plus the shared part.
    """
    design = np.zeros((len(links), tracks + 1))
    for row, link in zip(design, links, strict=True):
        row[[link.source, link.target, tracks]] = 1, -1, 1
    measures = np.array([(link.lag_ms, link.lead_db) for link in links]).reshape(-1, 2)
    ridge = np.diag([1e-3] * tracks + [1e-6])  # in doubt, it is the shared part
    solved = np.linalg.solve(design.T @ design + ridge, design.T @ measures)
    return [(column[:-1], float(column[-1])) for column in solved.T]


def loop_db(link: Link, links: Iterable[Link]) -> float:
    """What a sound loses on its way to the other track and back: twice the tracks' isolation."""
    back = (x for x in links if (x.source, x.target) == (link.target, link.source))
    return next((link.lead_db + x.lead_db for x in back), np.inf)
