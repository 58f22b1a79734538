"""Wording that messages, tables and pages share."""

KIND_WORDS = {"instantaneous": "a panned mix", "convolutive": "a room recording"}


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
