"""What a column's heading says of the angle in it, and how two such angles make a direction."""

import re
from collections.abc import Sequence

from mdld_sep.core.errors import InputError

# The first that matches is taken, so "dip direction" is no "dip".
_ROLES = {
    "dip direction": r"dip ?(dir(ection)?|az(imuth)?)|dd|fallrichtung",
    "dip": r"dip|fallwinkel",
    "strike": r"strike",
    "trend": r"trend|dec(lination)?",
    "plunge": r"plunge",
    "inclination": r"inc(l|lination)?",
    "azimuth": r"azimuth?|azi?m?|bearing",
    "elevation": r"el(ev(ation)?)?|alt(itude)?",
    "latitude": r"lat(itude)?",
    "longitude": r"lon(g|gitude)?|lng",
    "polar": r"polar|zenith|colat(itude)?",
    "theta": r"theta|θ",
    "phi": r"phi|φ|ϕ",
}
_ANY_ANGLE = re.compile(r"angle|winkel|°|(?<![a-z])(deg(rees?)?|rad(ians?)?)(?![a-z])", re.I)
_LEADING_ROLES = "dip direction", "dip", "strike", "trend", "plunge", "azimuth", "polar", "theta"
# By each convention's name in the settings: its two angles, in the order of that name.
CONVENTIONS = {
    "azimuth-elevation": ("azimuth", "elevation"),
    "trend-plunge": ("trend", "plunge"),
    "dip-direction-dip": ("dip direction", "dip"),
    "strike-dip": ("strike", "dip"),
    "latitude-longitude": ("latitude", "longitude"),
    "polar-azimuth": ("polar", "azimuth"),
    "azimuth-polar": ("azimuth", "polar"),
}
# Headings that can mean just one convention, with the order of its name.
_PLAIN = {roles: name for name, roles in CONVENTIONS.items() if name != "strike-dip"} | {
    ("azimuth", "plunge"): "trend-plunge",
    ("trend", "inclination"): "trend-plunge",  # palaeomagnetism's declination and inclination
    ("polar", "longitude"): "polar-azimuth",
    ("polar", "phi"): "polar-azimuth",
    ("polar", "theta"): "polar-azimuth",
}
_CHOICES = {
    frozenset({"strike", "dip"}): "strike-dip if the plane dips to the right of its strike",
    frozenset({"theta", "phi"}): "polar-azimuth or azimuth-polar if one is measured from the pole, "
    "or azimuth-elevation",
}


def role_of(heading: str) -> str:
    """Empty if it names no angle that we know.

    >>> role_of("Dip_Direction (°)"), role_of("dipDir"), role_of("dip"), role_of("label")
    ('dip direction', 'dip direction', 'dip', '')
    """
    words = re.sub(r"[\W_\d]+", " ", heading.casefold())
    return next((x for x, names in _ROLES.items() if re.search(rf"\b({names})\b", words)), "")


def names_an_angle(heading: str) -> bool:
    """By itself. An elevation or a latitude may be a site's, and no direction."""
    return role_of(heading) in _LEADING_ROLES or bool(_ANY_ANGLE.search(heading))


def angle_columns(headings: Sequence[str]) -> list[int]:
    """The one or two columns that give the directions, if the headings name any."""
    roles = [role_of(heading) for heading in headings]
    place = [n for n, role in enumerate(roles) if role in ("latitude", "longitude")]
    if len(place) < 2:
        place = []
    angles = [n for n, x in enumerate(headings) if names_an_angle(x) and n not in place]
    partners = ["inclination", "phi", "longitude"] + ([] if place else ["elevation"])
    second = [n for n, role in enumerate(roles) if role in partners and n not in (*place, *angles)]
    angles = sorted(angles + second[:1]) if len(angles) == 1 else angles
    if len(angles) > 2:
        names = ", ".join(f"{headings[column]!r:.30}" for column in angles)
        raise InputError(f"{names} are all angles; keep the one or two that give the direction")
    return angles or place


def convention_of(headings: Sequence[str], setting: str) -> tuple[str, bool]:
    """That of two columns, and whether they stand in the other order. "vectors" is x and y."""
    first, second = map(role_of, headings) if len(headings) == 2 else ("", "")
    if setting != "auto":
        return setting, (second, first) == CONVENTIONS.get(setting)
    for roles, is_swapped in (((first, second), False), ((second, first), True)):
        if roles in _PLAIN:
            return _PLAIN[roles], is_swapped
    if not any(map(names_an_angle, headings)):
        return "vectors", False
    choices = _CHOICES.get(frozenset({first, second}), f"one of {', '.join(CONVENTIONS)}")
    names = " and ".join(f"{heading!r:.30}" for heading in headings)
    raise InputError(
        f"{names} are both angles, in a convention that the headings do not tell; "
        f"set tables.convention to {choices}"
    )
