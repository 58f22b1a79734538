"""The text of an ID3v2 tag, in which a WAV holds what its INFO list has no name for."""

import io
import wave
from collections.abc import Mapping

_FRAMES = {
    "title": "TIT2", "artist": "TPE1", "album": "TALB", "album_artist": "TPE2", "composer": "TCOM",
    "genre": "TCON", "copyright": "TCOP", "date": "TDRC", "track": "TRCK", "disc": "TPOS",
    "isrc": "TSRC", "tsrc": "TSRC", "tbpm": "TBPM", "performer": "TPE3", "publisher": "TPUB",
    "language": "TLAN", "comment": "COMM", "lyrics": "USLT",
}  # fmt: skip


def id3_text(tag: bytes) -> dict[str, str]:
    """By FFmpeg's names. It reads no bare tag, so it is given a short WAV that has this one."""
    import av  # noqa: PLC0415 - most WAVs start faster without it

    from mdld_sep.recording.files.decoding import ANY_TEXT  # noqa: PLC0415 - likewise

    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setparams((1, 1, 8000, 2, "NONE", ""))
        sound.writeframes(bytes(2))
    file.write(b"id3 " + len(tag).to_bytes(4, "little") + tag)
    file.seek(0)
    try:
        with av.open(file, "r", "wav", **ANY_TEXT) as container:
            tags = container.metadata.items()
            return {x: y.encode(errors="surrogateescape").decode(errors="replace") for x, y in tags}
    except av.FFmpegError:
        return {}


def id3_tag(text: Mapping[str, str]) -> bytes:
    """Of version 2.4. FFmpeg would write lyrics, comments and the ISRC as nameless user text."""
    frames = b""
    for key, value in text.items():
        name = _FRAMES.get("lyrics" if key.startswith("lyrics") else key, "TXXX")
        label = {"COMM": "XXX\0", "USLT": "XXX\0", "TXXX": f"{key}\0"}.get(name, "")
        body = b"\3" + (label + value).encode(errors="replace")
        frames += name.encode() + _seven_bits(len(body)) + b"\0\0" + body
    return b"ID3\4\0\0" + _seven_bits(len(frames)) + frames


def _seven_bits(size: int) -> bytes:
    return bytes(size >> shift & 0x7F for shift in (21, 14, 7, 0))
