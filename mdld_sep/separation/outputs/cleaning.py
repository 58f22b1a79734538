"""Denoising and dereverberation of the images, and the band powers that their VAD takes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes, Floats, Integers
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.segments import run_segments
from mdld_sep.dsp.stft import bin_hertz, istft_by_bin, power_of, stft_by_bin
from mdld_sep.networks.background import FRAME_MS, background_shares
from mdld_sep.networks.loading import networks_for
from mdld_sep.networks.source_vad import voice_powers
from mdld_sep.recording.channels import copies_in
from mdld_sep.separation.outputs.request import Request
from mdld_sep.separation.outputs.spatial import late_in, noise_covariances, noise_in
from mdld_sep.separation.passes import Activity, Role, Segment, Segments, Stems, audio_of

_SEGMENT_SECONDS = 10
_OVERLAP_SECONDS = 0.6
_MOST_VALUES = 3_000_000  # of all images in a segment
_PREDICTED_HZ = 8000


def with_noise_spread(stems: Stems, request: Request) -> Stems:
    """Unless it is wanted apart, a room's noise goes to all sources evenly, or it would pump."""
    sources = len(request.mono_gains)
    if len(stems.roles) == sources or request.settings.output.denoise:
        return stems

    def spread(segment: Segment) -> Segment:
        segment.audio[:sources] += segment.audio[sources] / sources
        return replace(segment, audio=segment.audio[:sources])

    return replace(stems, roles=stems.roles[:sources], segments=map(spread, stems.segments))


def cleaned(stems: Stems, request: Request) -> Stems:
    output, recording, sources = request.settings.output, request.recording, len(request.mono_gains)
    if not (output.dereverb or _measures_speech(request) or _takes_noise(request)):
        return stems
    rate, hop = recording.rate, hop_length(FRAME_MS, recording.rate)
    live = np.union1d(recording.channels, [channel for channel, _ in recording.mixes]).astype(int)

    def clean(audio: Floats, start: int, core: slice) -> tuple[Floats, tuple[Activity, ...]]:
        result = np.zeros((sources + 1 + output.dereverb, *audio.shape[1:]), np.float32)
        result[: len(audio)] = audio
        speech = _take_out(result, sources, live, request)
        if not output.denoise:
            result = np.delete(result, sources, axis=0) if output.dereverb else result[:sources]
        if speech is None:
            return result, ()
        frames = slice(core.start // hop, core.stop and core.stop // hop)
        return result, (
            Activity("speech", (start + core.start) / rate, hop / rate, speech[..., frames]),
        )

    return _in_segments(clean, stems, sources, request)


def cleaned_tracks(stems: Stems, request: Request) -> Stems:
    """Each track by itself. The noise and the reverberation are those of all tracks together."""
    output, recording, tracks = request.settings.output, request.recording, len(stems.roles)
    if not (output.denoise or output.dereverb):
        return stems
    wanted = [row for row, x in enumerate((output.denoise, output.dereverb), 1) if x]

    def clean(audio: Floats, start: int, core: slice) -> tuple[Floats, tuple[Activity, ...]]:
        result = np.zeros((tracks + len(wanted), *audio.shape[1:]), np.float32)
        result[:tracks] = audio
        for track in (*recording.channels, *copies_in(recording)):
            rows, offset = np.zeros((3, *audio.shape[1:]), np.float32), recording.offset[track]
            rows[0] = audio[track] - offset
            _take_out(rows, 1, np.zeros(1, int), request)
            result[track] = rows[0] + offset
            result[tracks:] += rows[wanted] * (track in recording.channels)
        return result, ()

    return _in_segments(clean, stems, tracks, request)


def _takes_noise(request: Request) -> bool:
    return request.settings.output.denoise and not request.is_denoised


def _measures_speech(request: Request) -> bool:
    return request.settings.output.turns and not request.has_turns


def _in_segments(
    clean: Callable[[Floats, int, slice], tuple[Floats, tuple[Activity, ...]]],
    stems: Stems,
    kept: int,
    request: Request,
) -> Stems:
    """`clean` gives the first `kept` stems, and then the noise and the reverberation if wanted."""
    output, recording = request.settings.output, request.recording
    rate, hop = recording.rate, hop_length(FRAME_MS, recording.rate)
    seconds = np.clip(_MOST_VALUES / rate / stems.channels / len(stems.roles), 3, _SEGMENT_SECONDS)
    size = -(-recording.samples // (hop * recording.window_count(seconds))) * hop
    overlap = round(_OVERLAP_SECONDS * rate / hop) * hop
    earlier: list[Activity] = []
    blocks = audio_of(stems.segments, earlier)

    def segments() -> Segments:
        for start, made, own in run_segments(clean, blocks, size, overlap, request.workers):
            activity, earlier[:] = (*earlier, *own), []
            yield Segment(start, made, activity)

    wanted = {Role("noise"): output.denoise, Role("reverb"): output.dereverb}
    more = tuple(role for role, is_wanted in wanted.items() if is_wanted)
    return replace(stems, roles=stems.roles[:kept] + more, segments=segments())


def _take_out(rows: Floats, sources: int, live: Integers, request: Request) -> Floats | None:
    """Move the background of (sources, noise and any reverb; channels; samples) to its own rows.

    Gives each source's `voice_powers`, if turns are asked for.
    """
    rate, peak = request.recording.rate, np.float32(request.recording.peak)
    hop, samples, speech = hop_length(FRAME_MS, rate), rows.shape[2], []
    mixture = stft_by_bin(rows[: sources + 1].sum(axis=0)[live] / peak, hop)
    power = power_of(mixture) + np.float32(TINY)
    hertz = bin_hertz(len(power), hop, rate)
    noise, late = background_shares(
        power, hertz, networks_for(request.settings).small("background")
    )
    of_noise = noise_covariances(mixture, noise) if _takes_noise(request) else None
    del mixture

    def move(part: Complexes, source: int, row: int) -> None:
        taken = peak * istft_by_bin(part, hop, samples)
        rows[source, live] -= taken
        rows[row, live] += taken

    for source in range(sources):
        spectra = stft_by_bin(rows[source, live] / peak, hop)
        if _measures_speech(request):
            speech.append(voice_powers(power_of(spectra), (noise, late), hertz))
        if of_noise is not None:
            move(found := noise_in(spectra, noise, of_noise), source, sources)
            spectra -= found
        if request.settings.output.dereverb:
            move(late_in(spectra, late, int(np.sum(hertz <= _PREDICTED_HZ))), source, sources + 1)
    return np.array(speech) if speech else None
