"""Reasons to distrust a result, as values; and the one place where they become English."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum


class Cause(Enum):
    OUT_OF_STEP = (
        "{other} is about {ms:.0f} ms {side} {first}, which is too far to compare "
        "them, so expect a poor result"
    )
    SEEMS_A_ROOM = (
        "this seems to be a room recording: its channels differ in timing, not only in level. "
        "It is treated as panned, so expect a poor result"
    )
    NO_POSITIONS = (
        "much of this mix has no clear position, as in a studio master with stereo effects. "
        "Sources that are spread out or share a position stay together, so expect a poor result"
    )
    TOO_MANY_ASKED = (
        "{asked} sources were asked for, but the audio has only {found}. The extra files may be "
        "nearly empty or hold part of another source"
    )
    ONE_POSITION = (
        "nearly everything lies at one position ({position}), as in most commercial masters. "
        "Position cannot split what lies there, so it stays in one file"
    )
    CODED = (
        "the faint source at {degrees:.0f}° may come from lossy coding, which moves quiet sounds "
        "to the centre or a side"
    )
    WIDE = "the sound from {low:.0f}° to {high:.0f}° was taken for one wide source"
    MISSING = "one more source may lie near {degrees:.0f}°, too seldom alone to be sure of"
    LOOSE = "the source at {degrees:.1f}° is seldom alone, so its position may be a few degrees off"
    TOO_SHORT = (
        "it is too short: {seconds:.1f} s of sound is too little to learn a room from, so expect "
        "a poor result"
    )
    NO_PLACES = "no distinct places stand out: it is too reverberant or noisy. Expect a poor result"
    WALKERS = (
        "two people seem to talk at once, but not from two fixed places, so they are followed as "
        "they move"
    )
    ONE_PERSON = "sources {first} and {second} may be one person who moved"
    MIXED_UP = (
        "the sources could not be told apart well: by the filter's own estimate, each is only "
        "{decibels:.0f} dB above what is left of the others in it. Expect a poor result"
    )
    FAILED = "{channel} is dead from {start} to {end}{more}, so it is left out there{left}"
    TRACK_FAILED = (
        "{channel} is dead from {start} to {end}{more}, so whatever its owner said there is only "
        "in the other tracks"
    )
    NO_OWNER = (
        "{one} and {other} hear the same sound, and neither is plainly nearer to it, so it is left "
        "in both"
    )
    MISFIT = (
        "the model does not fit this recording, whose sources lie elsewhere; expect a poor result"
    )
    PANNED_FOR_A_ROOM = (
        "pan positions do not fit this recording, which seems to be of a room; expect a poor result"
    )
    UNKNOWN_MICROPHONE = (
        "the model does not fit this recording: it knows nothing of {channel}, which is "
        "left unseparated"
    )
    WHISTLES = (
        "its sounds are pure tones, which show little of their places, so the count may be wrong"
    )
    TURNS_BEYOND = "the turns go on to {last}, but the audio ends at {end}"
    SPEECH_OUTSIDE = (
        "{share:.0%} of the speech lies outside the turns, first at {first}, and so may be in the "
        "wrong files"
    )
    TURNS_SILENT = "{share:.0%} of the turns' time is silent"
    TURNS_CUT_ACROSS = "the sound often moves to another place in the middle of a turn"
    SHARED_PLACE = (
        "sources {first} and {second} of the model share a place, and its turns are of other "
        "audio, so they cannot be told apart"
    )
    LIKE_VOICES = (
        "only one voice was found, yet two seem to speak at once in {share:.0%} of the talk, so "
        "the count may be wrong"
    )
    BRIEF_SOUND = "a brief sound at {time} has a place of its own, but no file"
    UNOWNED_MICROPHONE = (
        "nobody is nearest to {channel}. People who sit close together at another microphone "
        "cannot be told apart, and share a file"
    )
    NO_SPEECH = "it seems to hold no speech, so there are no turns"
    ONE_PLACE = "everything seems to come from one place, so there is nothing to tell apart"


class Remedy(Enum):
    LINE_UP = "line them up in an editor first"
    NO_MIXING = "leave out --mixing"
    DEFAULTS = "use the default locator and method"
    AS_A_ROOM = "if microphones recorded it, try --mixing convolutive"
    COUNT = "try -n {count}"
    SPLIT = "if it is two, try -n {count}"
    ADD = "try {positions}"
    DROP = "to do without it, try {positions}"
    MOVE = "to move it, start from {positions}"
    JOIN = "if so, --join {first}+{second} unites them"
    FIT = "fit a model to this file, or leave the model or the positions out"
    LONGER = "give a longer take, or a --model fitted on one"
    BY_PLACE = "microphones that nobody owns, as on a table, do better without --debleed"
    BY_VOICE = "if it is nothing but talk, --turns tells people apart by voice"
    ONE_MORE = "if it is one more person, give -n {count}"
    NUMBER = "give it with -n"
    CHECK_TURNS = "check that the turns are of this recording, and in the stems' time"
    NEARER = "microphones nearer to the sources would help"
    COUNT_WALKERS = "if people walk about, give their number with -n"
    MORE = "if there are more, give their number with -n"
    GIVE_COUNT = (
        "if it does not, give the count with -n. For one voice, try --denoise or --dereverb"
    )


BY_POSITIONS = Remedy.ADD, Remedy.DROP, Remedy.MOVE
ANSWERED_BY_A_JOIN = Cause.ONE_PERSON, Cause.TOO_MANY_ASKED, Cause.CODED


def is_about(warning: str, cause: Cause) -> bool:
    """Whether a stored warning has this cause."""
    return bool(re.match(".*".join(map(re.escape, re.split(r"\{.*?\}", cause.value))), warning))


@dataclass(frozen=True)
class Doubt:
    cause: Cause
    remedies: tuple[Remedy, ...] = ()
    facts: Mapping[str, object] = field(default_factory=dict)  # for the gaps in both

    def __str__(self) -> str:
        advice = ", or ".join(remedy.value for remedy in self.remedies).replace("or try", "or")
        return "; ".join(filter(None, [self.cause.value, advice])).format_map(self.facts)
