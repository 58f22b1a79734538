"""Corrected words in a transcript, and the way back."""

from collections.abc import Iterable
from dataclasses import replace

from mdld_sep.results.editing.request import Retyped
from mdld_sep.results.transcript.document import Transcript, Utterance


def retyped(transcript: Transcript, changes: Iterable[Retyped]) -> Transcript:
    """A sentence that is not there is passed over."""
    utterances = list(transcript.utterances)
    places = {(x.start, x.end, x.plain_text): n for n, x in enumerate(utterances)}
    for start, end, old, text, speaker in changes:
        if old is None:
            later = (n for n, x in enumerate(utterances) if x.start > start)
            utterances.insert(
                next(later, len(utterances)), Utterance(start, end, speaker or 0, text)
            )
            places = {(x.start, x.end, x.plain_text): n for n, x in enumerate(utterances)}
        elif (place := places.get((start, end, old))) is not None:
            own = utterances[place]
            speaker_now = own.speaker if speaker is None else speaker
            utterances[place] = replace(own, text=text, speaker=speaker_now)
    return replace(transcript, utterances=tuple(utterances))


def typed_back(transcript: Transcript, changes: Iterable[Retyped]) -> Transcript:
    """The texts as they were, unless they have been corrected again since."""
    changes = list(changes)
    added = {(x.start, x.end, x.text) for x in changes if x.old is None}
    kept = (x for x in transcript.utterances if (x.start, x.end, x.plain_text) not in added)
    back = (Retyped(x.start, x.end, x.text, x.old) for x in changes if x.old is not None)
    return retyped(replace(transcript, utterances=tuple(kept)), back)
