"""Who moved when, from the places that pass 2 hands on."""

from collections.abc import Sequence

from mdld_sep.separation.passes import Activity, Role

_STAY_FRAMES = 2  # a shorter stay at a place is no move


def moves_of(activity: Sequence[Activity], role: Role) -> list[float]:
    """The times at which an output's talker is first heard at another place than before."""
    heard = sorted(
        (each.start + frame * each.step, (member, int(place)))
        for each in activity
        if each.measure == "place"
        for member in role.members
        for frame, place in enumerate(each.values[member])
        if place >= 0
    )
    moves, last = [], None
    for index in range(len(heard) - _STAY_FRAMES + 1):
        seconds, place = heard[index]
        if place != last and all(x == place for _, x in heard[index : index + _STAY_FRAMES]):
            if last is not None:
                moves.append(round(seconds, 1))
            last = place
    return moves
