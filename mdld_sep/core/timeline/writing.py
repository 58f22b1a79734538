"""Who spoke when, as RTTM and as an Audacity label track. `labels` are by source."""

from collections.abc import Iterable, Sequence

from mdld_sep.core.timeline.reading import rttm_word


def label_track(labels: Sequence[str], turns: Iterable[Sequence[float]]) -> str:
    return "".join(f"{start:.6f}\t{end:.6f}\t{labels[int(who)]}\n" for start, end, who in turns)


def rttm_text(recording: str, labels: Sequence[str], turns: Iterable[Sequence[float]]) -> str:
    words = rttm_words(labels)
    return "".join(
        f"SPEAKER {rttm_word(recording)} 1 {start:.3f} {end - start:.3f} "
        f"<NA> <NA> {words[int(who)]} <NA> <NA>\n"
        for start, end, who in turns
    )


def rttm_words(labels: Sequence[str]) -> list[str]:
    """Each label as one word, which no other has."""
    words: list[str] = []
    for label in labels:
        word = rttm_word(label)
        while word in words:
            word += "_"
        words.append(word)
    return words
