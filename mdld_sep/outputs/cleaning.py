"""Taking noise and late reverberation out of the images, and measuring the speech that is left.

Unasked, a room's steady noise is taken out too, and spread evenly over the sources: otherwise it
would come and go with each voice, and one talker would get the pauses.
"""

from functools import partial

import numpy as np
from scipy import ndimage

from mdld_sep.arrays import TINY, Complexes, Floats, Integers
from mdld_sep.blocks.segments import run_segments
from mdld_sep.networks.background import FRAME_MS, background_shares
from mdld_sep.outputs.request import Request
from mdld_sep.outputs.spatial import late_in, noise_covariances, noise_in
from mdld_sep.passes import Activity, Role, Segment, Segments, Stems, audio_of
from mdld_sep.transforms.framing import hop_length
from mdld_sep.transforms.stft import bin_hertz, istft_by_bin, power_of, stft_by_bin

_SEGMENT_SECONDS, _OVERLAP_SECONDS = 10, 0.6
_MOST_VALUES = 8_000_000  # of all images in a segment
_SPEECH_HZ, _PREDICTED_HZ = (100, 5000), 8000
_AUDIBLE = 2e-3  # of the power: fainter noise is not worth spreading
_MINIMUM_BIAS = 1.9  # the mean of noise over its low quantile
_STEADY_REACH = 6  # steady noise can be this far above its mean power at a point


def cleaned(stems: Stems, request: Request) -> Stems:
    output, recording, sources = request.settings.output, request.recording, len(request.nearest)
    asked = output.denoise or output.dereverb or output.turns or output.debleed
    has_fan = len(stems.roles) > sources
    spreads = _spreads(request)
    if not (asked or spreads or has_fan):
        return stems
    keeps_noise = output.denoise or output.debleed
    roles = (
        stems.roles[:sources] + (Role("noise"),) * keeps_noise + (Role("reverb"),) * output.dereverb
    )
    rate, hop = recording.rate, hop_length(FRAME_MS, recording.rate)
    live = np.union1d(recording.channels, [channel for channel, _ in recording.mixes]).astype(int)
    peak = np.float32(recording.peak)

    def clean(audio: Floats, start: int, core: slice) -> tuple[Floats, tuple[Activity, ...]]:
        result = np.zeros((sources + 1 + output.dereverb, *audio.shape[1:]), np.float32)
        result[: len(audio)] = audio
        speech = _take_out(result, live, peak, hop, request) if asked or spreads else None
        if not keeps_noise:
            result[:sources] += result[sources] / sources
            result = np.delete(result, sources, axis=0) if output.dereverb else result[:sources]
        if speech is None or not output.turns:
            return result, ()
        frames = slice(core.start // hop, core.stop and core.stop // hop)
        return result, (
            Activity("speech", (start + core.start) / rate, hop / rate, speech[:, frames]),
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


def _spreads(request: Request) -> bool:
    several = len(request.nearest) > 1
    return request.by_microphones and request.settings.method == "learned" and several


def _take_out(
    rows: Floats, live: Integers, peak: np.float32, hop: int, request: Request
) -> Floats | None:
    """Move the background of (sources, noise and any reverb; channels; samples) to its own rows.

    Gives the (sources, frames) power of what is neither noise nor late.
    """
    output, sources, samples = request.settings.output, len(request.nearest), rows.shape[2]
    mixture = stft_by_bin(rows[: sources + 1].sum(axis=0)[live] / peak, hop)
    power = power_of(mixture) + np.float32(TINY)
    hertz = bin_hertz(len(power), hop, request.recording.rate)
    floor = _lowest_level(power) * request.by_microphones
    is_audible = _spreads(request) and floor.mean() > _AUDIBLE * power.mean()
    takes_noise = output.denoise or output.debleed or is_audible
    if not (takes_noise or output.dereverb or output.turns):
        return None
    noise, late = background_shares(power, hertz)
    band = (hertz >= _SPEECH_HZ[0]) & (hertz <= _SPEECH_HZ[1])
    direct, speech = np.square((1 - noise) * (1 - late))[band], np.empty((sources, power.shape[1]))
    if output.denoise:
        noise_of = partial(noise_in, noise=noise, of_noise=noise_covariances(mixture, noise))
    elif output.debleed:
        noise_of = partial(np.multiply, _room_tone(mixture, noise))
    else:  # only what is steady too, so that no held note is spread
        noise_of = partial(np.multiply, np.minimum(noise, _STEADY_REACH * floor / power)[:, None])
    del mixture
    for source in range(sources):
        spectra = stft_by_bin(rows[source, live] / peak, hop)
        speech[source] = np.einsum("bt,bt->t", power_of(spectra[band]), direct)
        parts = {}
        if takes_noise:
            parts[sources] = noise_of(spectra)
            spectra -= parts[sources]
        if output.dereverb:
            parts[sources + 1] = late_in(spectra, late, int(np.sum(hertz <= _PREDICTED_HZ)))
        for row, part in parts.items():
            taken = peak * istft_by_bin(part, hop, samples)
            rows[source, live] -= taken
            rows[row, live] += taken
    return speech


def _local(power: Floats) -> Floats:
    """(bins, ..., frames), averaged over a few neighbours."""
    return np.asarray(ndimage.uniform_filter(power, (3, 7), axes=(0, -1)).clip(TINY))


def _lowest_level(power: Floats) -> Floats:
    """The (bins, ..., 1) power of steady noise, by minimum statistics (Martin, 2001)."""
    sounding = power.reshape(-1, power.shape[-1]).max(axis=0) > 100 * TINY
    local = _local(power)[..., sounding if sounding.any() else slice(None)]
    return np.asarray(_MINIMUM_BIAS * np.quantile(local[..., ::3], 0.03, -1, keepdims=True), "f")


def _room_tone(mixture: Complexes, noise: Floats) -> Floats:
    """(bins, channels, frames) gains that leave each microphone's noise floor at its level.

    Where bleed covers the noise, just so much of the bleed stays, or the tone would pump.
    """
    power = np.square(np.abs(mixture))
    floor = np.minimum(
        _lowest_level(power), 2 * (power * noise[:, None]).mean(axis=2, keepdims=True)
    )
    local = _local(power)
    return np.where(local < 2 * floor, np.float32(1), np.sqrt(floor / np.maximum(local, power / 2)))
