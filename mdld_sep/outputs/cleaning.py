"""Taking noise and late reverberation out of the images, and measuring the speech in them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mdld_sep.arrays import TINY, Complexes, Floats, Integers
from mdld_sep.blocks.segments import run_segments
from mdld_sep.networks.background import FRAME_MS, background_shares
from mdld_sep.networks.turns import voice_powers
from mdld_sep.outputs.request import Request
from mdld_sep.outputs.spatial import late_in, noise_covariances, noise_in
from mdld_sep.passes import Activity, Role, Segment, Segments, Stems, audio_of
from mdld_sep.transforms.framing import hop_length
from mdld_sep.transforms.noise import local_power, lowest_level
from mdld_sep.transforms.stft import bin_hertz, istft_by_bin, power_of, stft_by_bin

_SEGMENT_SECONDS, _OVERLAP_SECONDS = 10, 0.6
_MOST_VALUES = 3_000_000  # of all images in a segment
_PREDICTED_HZ = 8000


def cleaned(stems: Stems, request: Request) -> Stems:
    output, recording, sources = request.settings.output, request.recording, len(request.nearest)
    keeps_noise = output.denoise or output.debleed
    has_work = output.dereverb or output.turns or (keeps_noise and not request.is_denoised)
    if not has_work and (keeps_noise or len(stems.roles) == sources):  # or there is a fan to spread
        return stems
    roles = (
        stems.roles[:sources] + (Role("noise"),) * keeps_noise + (Role("reverb"),) * output.dereverb
    )
    rate, hop = recording.rate, hop_length(FRAME_MS, recording.rate)
    live = np.union1d(recording.channels, [channel for channel, _ in recording.mixes]).astype(int)
    peak = np.float32(recording.peak)

    def clean(audio: Floats, start: int, core: slice) -> tuple[Floats, tuple[Activity, ...]]:
        result = np.zeros((sources + 1 + output.dereverb, *audio.shape[1:]), np.float32)
        result[: len(audio)] = audio
        speech = _take_out(result, live, peak, hop, request) if has_work else None
        if not keeps_noise:
            result[:sources] += result[sources] / sources
            result = np.delete(result, sources, axis=0) if output.dereverb else result[:sources]
        if speech is None:
            return result, ()
        frames = slice(core.start // hop, core.stop and core.stop // hop)
        return result, (
            Activity("speech", (start + core.start) / rate, hop / rate, speech[..., frames]),
        )

    seconds = np.clip(_MOST_VALUES / rate / stems.channels / len(stems.roles), 3, _SEGMENT_SECONDS)
    size = -(-recording.samples // (hop * recording.window_count(seconds))) * hop
    overlap = round(_OVERLAP_SECONDS * rate / hop) * hop
    earlier: list[Activity] = []
    blocks = audio_of(stems.segments, earlier)

    def segments() -> Segments:
        for start, made, own in run_segments(clean, blocks, size, overlap, request.workers):
            activity, earlier[:] = (*earlier, *own), []
            yield Segment(start, made, activity)

    return Stems(roles, stems.channels, segments())


def _take_out(
    rows: Floats, live: Integers, peak: np.float32, hop: int, request: Request
) -> Floats | None:
    """Move the background of (sources, noise and any reverb; channels; samples) to its own rows.

    Gives each source's `voice_powers`, if turns are asked for.
    """
    output, sources, samples = request.settings.output, len(request.nearest), rows.shape[2]
    mixture = stft_by_bin(rows[: sources + 1].sum(axis=0)[live] / peak, hop)
    power = power_of(mixture) + np.float32(TINY)
    hertz = bin_hertz(len(power), hop, request.recording.rate)
    noise, late = background_shares(power, hertz)
    noise_of, speech = _noise_finder(mixture, noise, request), []
    del mixture

    def move(part: Complexes, source: int, row: int) -> None:
        taken = peak * istft_by_bin(part, hop, samples)
        rows[source, live] -= taken
        rows[row, live] += taken

    for source in range(sources):
        spectra = stft_by_bin(rows[source, live] / peak, hop)
        if output.turns:
            speech.append(voice_powers(power_of(spectra), (noise, late), hertz))
        if noise_of:
            move(found := noise_of(spectra), source, sources)
            spectra -= found
        if output.dereverb:
            move(late_in(spectra, late, int(np.sum(hertz <= _PREDICTED_HZ))), source, sources + 1)
    return np.array(speech) if speech else None


def _noise_finder(
    mixture: Complexes, noise: Floats, request: Request
) -> Callable[[Complexes], Complexes] | None:
    """From an image's spectra to the noise that is to leave it; None if it all stays."""
    output = request.settings.output
    if request.is_denoised or not (output.denoise or output.debleed):
        return None
    if output.denoise:
        return partial(noise_in, noise=noise, of_noise=noise_covariances(mixture, noise))
    return partial(np.multiply, _room_tone(mixture, noise))


def _room_tone(mixture: Complexes, noise: Floats) -> Floats:
    """(bins, channels, frames) gains that leave each microphone's noise floor at its level.

    Where bleed covers the noise, just so much of the bleed stays, or the tone would pump.
    """
    power = np.square(np.abs(mixture))
    floor = np.minimum(
        lowest_level(power), 2 * (power * noise[:, None]).mean(axis=2, keepdims=True)
    )
    local = local_power(power)
    return np.where(local < 2 * floor, np.float32(1), np.sqrt(floor / np.maximum(local, power / 2)))
