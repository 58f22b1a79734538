"""Which output gets which name: from --names, from known voices, or from given turns."""

import itertools
from collections.abc import Sequence

from mdld_sep.core.errors import InputError
from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.reading import label_key, rttm_word
from mdld_sep.core.wording import counted
from mdld_sep.separation.passes import Found, Role


def labels_of(found: Found, roles: Sequence[Role]) -> list[str]:
    """For each person's output, the name that the user's turns give it, or else ""."""
    labels = found.timeline.names if found.timeline else ()
    people = (role for role in roles if role.of in ("source", "track"))
    return [labels[role.people[0]] if labels else "" for role in people]


def names_in_order(asked: Sequence[str], labels: Sequence[str]) -> list[str]:
    """--names for outputs with these `labels`. A name that is a label stays with that person."""
    if len(asked) > len(labels):
        raise InputError(
            f"--names has {len(asked)} names, but it has {counted(len(labels), 'file')}"
        )
    by_key = {label_key(rttm_word(name)): name for name in asked if name}
    own = [by_key.get(label_key(rttm_word(label)), "") if label else "" for label in labels]
    others = (name for name in asked if not name or name not in own)
    return [name or next(others, "") for name in own]


def given_names(
    found: Found, roles: Sequence[Role], settings: Settings, by_voice: Sequence[str] = ()
) -> list[str]:
    """For each output: its name by --names, or `by_voice`, or by the user's turns, or else ""."""
    labels = labels_of(found, roles)
    typed = names_in_order(settings.output.names or (), labels)
    known = ["" if name in typed else name for name in by_voice]
    choices = itertools.zip_longest(typed, known, labels, [""] * len(roles), fillvalue="")
    return [next(filter(None, each), "") for each in choices]
