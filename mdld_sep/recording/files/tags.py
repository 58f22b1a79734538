"""What a file says of itself that its stems should say too."""

import html
import re
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from mdld_sep.recording.files.chunks import Data, Structure
from mdld_sep.recording.files.id3 import id3_text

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
B_FORMAT_GUID_TAIL = bytes.fromhex("00002107d3118644c8c1ca000000")
B_FORMATS = {"fuma": "B-format, W X Y Z", "ambix": "B-format, W Y Z X", "flat": "B-format, W X Y"}
_FLAT_CHANNELS = 3, 5, 7  # AMB has no other mark for the orders that are horizontal only
_LONGEST_CHUNK = 1 << 24
# These describe the file's coding or its level, and would be false of a stem.
_NOT_CARRIED = (
    "encoder", "encoded_by", "major_brand", "minor_version", "compatible_brands", "handler_name",
    "vendor_id", "duration", "replaygain", "r128_", "itun", "waveformatextensible", "bps",
    "number_of_", "_statistics", "metadata_block_picture", "tlen", "id3v2_priv", "time_reference",
    "timecode", "channel_format", "modification_date", "operational_pattern", "material_package",
)  # fmt: skip


@dataclass(frozen=True)
class Tags:
    text: Mapping[str, str] = field(default_factory=dict)  # by FFmpeg's names, such as "title"
    mask: int = 0  # which loudspeakers the channels are for, or 0
    time_reference: int | None = None  # samples since midnight, at the first sample
    broadcast: bytes = b""  # the whole broadcast chunk of a WAV
    chunks: tuple[tuple[bytes, bytes], ...] = ()  # of a WAV, to be copied into a WAV as they are
    ambisonic: str = ""  # one of B_FORMATS, if it is marked as that
    markers: tuple[tuple[int, int], ...] = ()  # a WAV's cue points: the id and the sample of each

    def later_by(self, samples: int) -> "Tags":
        """For a stretch that starts here."""
        return (
            self._retimed(lambda sample: sample + samples, lambda sample: sample - samples)
            if samples
            else self
        )

    def at_rate(self, rate: int, new_rate: int) -> "Tags":
        def scaled(sample: int) -> int:
            return round(sample * new_rate / rate)

        return self if rate == new_rate else self._retimed(scaled, scaled)

    def _retimed(self, start: Callable[[int], int], marker: Callable[[int], int]) -> "Tags":
        """iXML repeats the old time, so it is dropped."""
        markers = tuple((name, marker(at)) for name, at in self.markers if marker(at) >= 0)
        if self.time_reference is None:
            return replace(self, markers=markers)
        kept = tuple(chunk for chunk in self.chunks if chunk[0] != b"iXML")
        time = max(0, start(self.time_reference))
        return replace(self, time_reference=time, chunks=kept, markers=markers)

    def track_names(self, channels: int) -> list[str]:
        """As a field recorder writes them, in iXML or else in the broadcast chunk's description."""
        found = re.findall(r"TRK(\d{1,3})=([^\r\n\0]*)", _decoded(self.broadcast[:256]))
        named = {int(number): name for number, name in found}
        if len(named) == channels:  # the numbers are the recorder's, which skip unarmed tracks
            named = {place + 1: named[number] for place, number in enumerate(sorted(named))}
        elif max(named, default=0) > channels:  # then nothing says which channel is which
            named = {}
        xml = _decoded(dict(self.chunks).get(b"iXML", b""))
        for track in re.findall(r"<TRACK>(.*?)</TRACK>", xml, re.DOTALL)[::-1]:
            fields = dict(re.findall(r"<(\w+)>([^<]*)</", track))
            if re.fullmatch("[0-9]{1,3}", place := fields.get("INTERLEAVE_INDEX", "").strip()):
                named[int(place)] = html.unescape(fields.get("NAME", ""))
        return [named.get(channel + 1, "").strip() for channel in range(channels)]

    def without_layout(self) -> "Tags":
        """For other channels than the file's. iXML lists the tracks, so it is dropped."""
        return replace(
            self, mask=0, ambisonic="", chunks=tuple(x for x in self.chunks if x[0] != b"iXML")
        )


def decoder_tags(metadata: Mapping[str, str], mask: int) -> Tags:
    lowered = {readable(key).lower(): readable(value) for key, value in metadata.items()}
    text = {key: x for key, x in lowered.items() if x and not key.startswith(_NOT_CARRIED)}
    time = lowered.get("time_reference", "")
    known = time.isascii() and time.isdigit() and len(time) < 19
    form = next((x for x in B_FORMATS if B_FORMATS[x] == lowered.get("channel_format")), "")
    unlabelled = re.fullmatch("0x0+", lowered.get("waveformatextensible_channel_mask", ""))
    mask = 0 if unlabelled or form else mask
    return Tags(text, mask, int(time) if known else None, ambisonic=form)


def wav_tags(data: Data, structure: Structure, channels: int) -> Tags:
    tags, text = Tags(), dict[str, str]()
    for chunk in structure.others if structure.order == "little" else ():
        if chunk.end - chunk.start > _LONGEST_CHUNK or chunk.end > len(data):
            continue
        content = data[chunk.start : chunk.end]
        if chunk.name == b"fmt " and content[:2] == b"\xfe\xff":
            mask = int.from_bytes(content[20:24], "little")
            fits = mask.bit_count() == channels and mask < 1 << len(SPEAKERS)
            tags = replace(tags, mask=mask * fits)
            if content[26:40] == B_FORMAT_GUID_TAIL:
                tags = replace(
                    tags, mask=0, ambisonic="flat" if channels in _FLAT_CHANNELS else "fuma"
                )
        elif chunk.name == b"bext" and len(content) >= BEXT_TIME + 8:
            (time,) = struct.unpack_from("<Q", content, BEXT_TIME)
            tags = replace(tags, broadcast=content, time_reference=time)
        elif chunk.name in (b"id3 ", b"ID3 "):
            found = decoder_tags(id3_text(content), 0)
            text, tags = (
                {**found.text, **text},
                replace(tags, ambisonic=tags.ambisonic or found.ambisonic),
            )
        elif chunk.name == b"cue ":
            points = struct.iter_unpack("<I16xI", content[4 : 4 + (len(content) - 4) // 24 * 24])
            tags = replace(tags, markers=tuple(points))
        elif chunk.name == b"iXML" or content[:4] + chunk.name in (b"INFOLIST", b"adtlLIST"):
            tags = replace(tags, chunks=(*tags.chunks, (chunk.name, content)))
            text |= _info_text(content) if content[:4] == b"INFO" else {}
    tags = replace(tags, text=text)
    # Ambisonic recorders mark their files only by the names of the tracks.
    order = "".join(tags.track_names(channels)[:4]).upper()
    named = {"WXYZ": "fuma", "WYZX": "ambix"}
    return replace(tags, ambisonic=named[order]) if order in named else tags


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
