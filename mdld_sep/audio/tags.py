"""What a file says of itself that its stems should say too."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from mdld_sep.audio.chunks import Data, Structure

INFO_NAMES = {
    b"INAM": "title", b"IART": "artist", b"IPRD": "album", b"ICMT": "comment", b"ICRD": "date",
    b"IGNR": "genre", b"ICOP": "copyright", b"ITRK": "track", b"IPRT": "track", b"IENG": "engineer",
}  # fmt: skip
# A WAV channel mask's bits, by FFmpeg's names. WAV order is the order of the bits.
SPEAKERS = (
    "FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC", "SL", "SR", "TC", "TFL", "TFC", "TFR",
    "TBL", "TBC", "TBR",
)  # fmt: skip
BEXT_TIME, BEXT_LOUDNESS, BEXT_BYTES = 338, slice(412, 422), 602  # places in a broadcast chunk
_LONGEST_CHUNK = 1 << 24
# These describe the file's coding or its level, and would be false of a stem.
_NOT_CARRIED = (
    "encoder", "encoded_by", "major_brand", "minor_version", "compatible_brands", "handler_name",
    "vendor_id", "duration", "replaygain", "r128_", "itun", "waveformatextensible", "bps",
    "number_of_", "_statistics", "metadata_block_picture", "tlen", "id3v2_priv", "time_reference",
)  # fmt: skip


@dataclass(frozen=True)
class Tags:
    text: Mapping[str, str] = field(default_factory=dict)  # by FFmpeg's names, such as "title"
    mask: int = 0  # which loudspeakers the channels are for, or 0
    time_reference: int | None = None  # samples since midnight, at the first sample
    broadcast: bytes = b""  # the whole broadcast chunk of a WAV
    chunks: tuple[tuple[bytes, bytes], ...] = ()  # of a WAV, to be copied into a WAV as they are

    def later_by(self, samples: int) -> "Tags":
        """For a stretch that starts here. iXML repeats the old time, so it is dropped."""
        if self.time_reference is None or not samples:
            return self
        kept = tuple(chunk for chunk in self.chunks if chunk[0] != b"iXML")
        return replace(self, time_reference=self.time_reference + samples, chunks=kept)

    def without_layout(self) -> "Tags":
        """For other channels than the file's. iXML lists the tracks, so it is dropped."""
        return replace(self, mask=0, chunks=tuple(x for x in self.chunks if x[0] != b"iXML"))


def decoder_tags(metadata: Mapping[str, str], mask: int) -> Tags:
    lowered = {readable(key).lower(): readable(value) for key, value in metadata.items()}
    text = {key: x for key, x in lowered.items() if x and not key.startswith(_NOT_CARRIED)}
    time = lowered.get("time_reference", "")
    known = time.isascii() and time.isdigit() and len(time) < 19
    return Tags(text, mask, int(time) if known else None)


def wav_tags(data: Data, structure: Structure, channels: int) -> Tags:
    """The text of an ID3 chunk is left to a decoder."""
    tags, text = Tags(), dict[str, str]()
    for chunk in structure.others if structure.order == "little" else ():
        if chunk.end - chunk.start > _LONGEST_CHUNK or chunk.end > len(data):
            continue
        content = data[chunk.start : chunk.end]
        if chunk.name == b"fmt " and content[:2] == b"\xfe\xff":
            mask = int.from_bytes(content[20:24], "little")
            fits = mask.bit_count() == channels and mask < 1 << len(SPEAKERS)
            tags = replace(tags, mask=mask * fits)
        elif chunk.name == b"bext" and len(content) >= BEXT_TIME + 8:
            (time,) = struct.unpack_from("<Q", content, BEXT_TIME)
            tags = replace(tags, broadcast=content, time_reference=time)
        elif chunk.name in (b"id3 ", b"ID3 ", b"iXML") or content[:4] + chunk.name == b"INFOLIST":
            tags = replace(tags, chunks=(*tags.chunks, (chunk.name, content)))
            text |= _info_text(content) if chunk.name == b"LIST" else {}
    return replace(tags, text=text)


def _info_text(content: bytes) -> dict[str, str]:
    text, position = {}, 4
    while position + 8 <= len(content):
        name, size = struct.unpack_from("<4sI", content, position)
        raw = content[position + 8 : position + 8 + size].partition(b"\0")[0]
        position += 8 + size + size % 2
        if name in INFO_NAMES and raw:
            text[INFO_NAMES[name]] = _decoded(raw)
    return text


def _decoded(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def readable(text: str) -> str:
    """A decoder's text, in which bytes that were not UTF-8 stand as surrogates."""
    return _decoded(text.encode(errors="surrogateescape"))
