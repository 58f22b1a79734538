"""The text of an ID3v2 tag, which is how a WAV holds what its INFO list has no name for."""

import re
from collections.abc import Mapping

_NAMES = {
    "TIT2": "title", "TPE1": "artist", "TALB": "album", "TPE2": "album_artist", "TCOM": "composer",
    "TCON": "genre", "TCOP": "copyright", "TYER": "date", "TDRC": "date", "TRCK": "track",
    "TPOS": "disc", "TSRC": "isrc", "TPE3": "performer", "TPUB": "publisher", "TLAN": "language",
    "TENC": "encoded_by", "TSSE": "encoder", "COMM": "comment", "USLT": "lyrics",
}  # fmt: skip
_FRAMES = {name: frame for frame, name in _NAMES.items()} | {"tsrc": "TSRC", "tbpm": "TBPM"}
_WITH_A_LANGUAGE = ("COMM", "USLT")
_ENCODINGS = ("latin-1", "utf-16", "utf-16-be", "utf-8")


def _seven_bits(size: int) -> bytes:
    return bytes(size >> shift & 0x7F for shift in (21, 14, 7, 0))


def id3_text(tag: bytes) -> dict[str, str]:
    """Of versions 2.3 and 2.4, by FFmpeg's names. Pictures and other binary frames are left."""
    if tag[:4] not in (b"ID3\3", b"ID3\4") or len(tag) < 20:
        return {}

    def size_at(position: int) -> int:
        bits = 7 if tag[3] == 4 else 8
        return sum(byte << bits * n for n, byte in enumerate(tag[position : position + 4][::-1]))

    text, position = {}, 10 + (size_at(10) + 4 * (tag[3] == 3) if tag[5] & 0x40 else 0)
    while re.fullmatch(rb"[A-Z0-9]{4}", frame := tag[position : position + 4]):
        name, end = frame.decode(), position + 10 + size_at(position + 4)
        body, position = tag[position + 10 : end], end
        if not body or body[0] > 3 or not (name[0] == "T" or name in _WITH_A_LANGUAGE):
            continue
        words = body[4 if name in _WITH_A_LANGUAGE else 1 :].decode(_ENCODINGS[body[0]], "replace")
        parts = words.replace("\ufeff", "").rstrip("\0").split("\0")
        label = parts.pop(0) if name == "TXXX" or name in _WITH_A_LANGUAGE else ""
        text[label or _NAMES.get(name, name)] = "; ".join(parts)
    return text


def id3_tag(text: Mapping[str, str]) -> bytes:
    """Of version 2.4."""
    frames = b""
    for key, value in text.items():
        name = _FRAMES.get("lyrics" if key.startswith("lyrics") else key, "TXXX")
        label = "XXX\0" if name in _WITH_A_LANGUAGE else f"{key}\0" * (name == "TXXX")
        body = b"\3" + (label + value).encode(errors="replace")
        frames += name.encode() + _seven_bits(len(body)) + b"\0\0" + body
    return b"ID3\4\0\0" + _seven_bits(len(frames)) + frames
