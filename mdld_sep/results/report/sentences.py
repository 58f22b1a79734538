"""A transcript's sentences as the pages' scripts take them."""

from mdld_sep.results.transcript.document import Utterance

_NO_ROW = -2  # of a speaker who has no file


def sentence_data(utterance: Utterance) -> dict[str, object]:
    """Its `words` are those still in the text: where each starts and ends, its time, its score."""
    text, done, words = utterance.plain_text, 0, []
    for word in utterance.words:
        spelling, score = str(word.get("word", "")), word.get("score")
        if spelling and (first := text.find(spelling, done, done + len(spelling) + 30)) >= 0:
            done = first + len(spelling)
            places = (len(text[:x].encode("utf-16-le", "replace")) // 2 for x in (first, done))
            words.append([*places, word["start"], score if isinstance(score, float) else 1])
    speaker = utterance.speaker
    who = {"row": _NO_ROW, "speaker": speaker} if isinstance(speaker, str) else {"row": speaker}
    return {"start": utterance.start, "end": utterance.end, "text": text, "words": words, **who}
