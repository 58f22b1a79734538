"""The room network's input features for one sweep. Its weights depend on every number here."""

from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes, Floats
from mdld_sep.directional import hermitian
from mdld_sep.directional.complex_em import gaussian_round
from mdld_sep.directional.gaussians import relative_variances
from mdld_sep.dsp.stft import power_of, stft_by_bin
from mdld_sep.networks.room import BINS_MULTIPLE, Sweep
from mdld_sep.separation.room.activity import likelihoods, normalised
from mdld_sep.separation.room.filter import WhitenedSTFT, whitened_stft
from mdld_sep.separation.room.learned.filters import (
    LOADING,
    Covariances,
    block_frames,
    by_block,
    fit_covariances,
    inner,
    multi_frame_filter,
    solve_adaptive,
    steer,
    variance_gradients,
)
from mdld_sep.separation.room.learned.harmonics import HARMONIC_MAPS, harmonic_maps
from mdld_sep.separation.room.learned.spectrum import (
    GUIDE_HZ,
    Spectrum,
    band_of,
    band_power,
    band_signals,
)

_CHANNEL_EXPONENT = 0.8
_MOST_VALUES_INVERTED = 50_000  # numbers at a time, which then stay in cache


@dataclass(frozen=True, eq=False)
class View:
    band: slice
    mixture: WhitenedSTFT
    spectra: Complexes  # (bins, sources, channels, frames), whitened
    proposed: Complexes  # the change to them that the multi-frame filter would make
    covariances: Covariances
    variances: Floats  # (bins, sources, frames)
    maps: dict[str, Floats]  # each broadcasts to (bins, sources, frames)
    bin_features: dict[str, Floats | float]  # each broadcasts to (bins, sources)


def describe(spectrum: Spectrum, sweep: Sweep) -> View:
    band = band_of(spectrum, sweep.low_hz, sweep.high_hz)
    signals = band_signals(spectrum.values, band)
    rows, channels, samples = signals.shape
    width_hz, block = samples * spectrum.step_hz, block_frames(channels)
    hop = max(1, round(sweep.frame_ms * width_hz / 1000 / BINS_MULTIPLE)) * BINS_MULTIPLE
    frames = -(-(samples + hop) // (hop * block)) * block
    signals = np.pad(signals, ((0, 0), (0, 0), (0, (frames - 1) * hop - samples)))
    mixture = whitened_stft(signals.sum(axis=0), 2 * width_hz, hop, hop)
    spectra = stft_by_bin(signals, hop, hop)
    white, power = mixture.whitening[:, None] @ spectra, power_of(spectra)
    del signals

    level = np.float32(spectrum.level * hop)
    total = mixture.power[:, None] + 1e-9 * level
    power, white_power = power + 1e-5 * total, power_of(white)
    masks, white_masks = normalised(power.copy()), relative_variances(white_power)
    variances = relative_variances(np.sqrt(masks * white_masks))
    harmonics: dict[str, Floats] = dict.fromkeys(HARMONIC_MAPS, np.zeros(1, np.float32))
    if not band.start:  # in a band that was moved down, partials are no multiples of their pitch
        harmonics = harmonic_maps(spectra, power, masks, width_hz / hop)
    del spectra
    usual = total.mean(axis=2, keepdims=True)
    covariances, spatial = _spatial_maps(mixture, variances, total / (total + 1e-4 * usual))

    white_total = power_of(mixture.spectra)[:, None]
    floor = 1e-5 * white_total + np.float32(TINY)
    proposed, gradient = multi_frame_filter(white, white_power + floor)
    grown = np.log((power_of(proposed) + floor) / (white_power + floor))
    proposed -= white
    along = inner(white, mixture.spectra[:, None]) - white_power
    both = np.maximum((white_total - white_power - 2 * along) * white_power, np.square(along))
    log_power = np.log(power)
    change = power_of(proposed) / (white_power + floor)
    maps = {
        "power against the bin's": 0.25 * (log_power - np.log(usual)) + 1,
        "mixture against the bin's": 0.3 * np.log(total / usual) + 0.7,
        "power against the segment's": 0.2 * (log_power - np.log(level)) + 1.5,
        "mask": 3 * np.sqrt(masks) - 1.5,
        "whitened mask": 0.4 * np.log(white_masks) + 1,
        "phase agreement with the others": 2 * along / np.sqrt(both + np.float32(TINY)) - 1,
        "multi-frame variance gradient": gradient,
        "multi-frame growth": 0.6 * np.arcsinh(2 * grown),
        "multi-frame change": 0.4 * np.log(change + 1e-4) + 1,
        "activity in the guiding band": _guide(spectrum, hop / samples, frames),
        "lead": _leads(spectrum, hop / samples, frames),
        **spatial,
        **harmonics,
    }
    places = band.start + np.arange(hop) * samples // hop
    spread = np.linalg.norm(mixture.colouring, axis=1)
    bin_features: dict[str, Floats | float] = {
        "frequency": 0.7 * np.log(places * spectrum.step_hz / 1000 + 0.02)[:, None],
        "freshness": 2 * np.exp(-spectrum.visits.take(places, mode="clip") / 3)[:, None] - 1,
        "condition of the mixture": 0.7 * np.log(spread.min(axis=1) / spread.max(axis=1))[:, None]
        + 1,
        "share of the bin": np.log(masks.mean(axis=2) * rows),
        "is noise": 2.0 * (np.arange(rows) == rows - spectrum.has_noise),
        "has noise": float(spectrum.has_noise),
        "frame length": float(np.log(hop / width_hz / 0.128)),
        "channels": float(np.log(channels / 2)),
        "rows": float(np.log(min(rows, 6) / 3)),
        "frames": float(np.log(min(frames, 400) / 120)),
    }
    return View(band, mixture, white, proposed, covariances, variances, maps, bin_features)


def _spatial_maps(
    mixture: WhitenedSTFT, variances: Floats, audibility: Floats
) -> tuple[Covariances, dict[str, Floats]]:
    """Covariances from the points that each source leads, and how well each point fits them."""
    products, channels = mixture.products(), mixture.spectra.shape[1]
    weights = variances * variances * variances * audibility
    weights /= gaussian_round(products, weights, None, LOADING).distances
    covariances, *shares = fit_covariances(products, weights)
    maps, densities = {}, []
    kinds = {"steady": covariances.steady[:, None], "local": covariances.local}
    for (kind, matrices), share in zip(kinds.items(), shares, strict=True):
        parts = np.array_split(matrices, 1 + matrices.size // _MOST_VALUES_INVERTED)
        inverses = np.concatenate([*map(hermitian.shape_inverse, parts)], dtype=np.complex64)
        twice = (2 - np.eye(channels, dtype=np.float32)).ravel()
        forms = by_block(hermitian.pack(inverses) * twice, products).clip(1e-6)
        # A point would vouch for itself, so it is left out (Sherman and Morrison, 1950).
        scales = (inverses * matrices.conj()).real.sum(axis=(3, 4)).swapaxes(1, 2) / channels
        leverage = share * forms / np.repeat(scales, forms.shape[2] // scales.shape[2], axis=2)
        density = (1 - 1 / channels) * np.log((1 - leverage).clip(0.02)) - np.log(forms)
        posteriors = normalised(likelihoods(density, channels, channels, _CHANNEL_EXPONENT))
        maps[f"{kind} posterior"] = 3 * posteriors - 1
        maps[f"log {kind} posterior"] = 0.6 * np.log(posteriors + 1e-3) + 1
        densities.append(density)
    solved = solve_adaptive(covariances, variances, 0.5 * variances, mixture.spectra)
    for kind, steered in zip(kinds, steer(covariances, solved), strict=True):
        maps[f"{kind} variance gradient"] = variance_gradients(
            inner(steered, solved[:, None]), variances
        )
    maps["steady density"] = 0.6 * densities[0]
    maps["local against steady density"] = 3 * (densities[1] - densities[0])
    return covariances, maps


def _guide(spectrum: Spectrum, step: float, frames: int) -> Floats:
    """Each row's (rows, frames) log share of the guiding band."""
    energy = _frame_sums(band_power(spectrum, *GUIDE_HZ), step, frames)
    energy += 1e-4 * energy.mean() + TINY
    return np.asarray(0.5 * np.log(energy / energy.sum(axis=0) + 1e-3) + 1, np.float32)


def _leads(spectrum: Spectrum, step: float, frames: int) -> Floats:
    """Unlike the guide, they owe nothing to the estimates, which so cannot drift away from them."""
    sums, counts = (
        _frame_sums(x, step, frames) for x in (spectrum.leads, np.ones_like(spectrum.leads))
    )
    return np.asarray(3 * sums / counts.clip(1), np.float32)


def _frame_sums(values: Floats, step: float, frames: int) -> Floats:
    """(rows, times) to (rows, frames). `step` is a hop over the length."""
    times = values.shape[1]
    edges = (np.arange(-1, frames + 1) * step * times).astype(int).clip(0, times)
    sums = np.pad(values.cumsum(axis=1, dtype=float), ((0, 0), (1, 0)))[:, edges]
    return np.asarray(sums[:, 2:] - sums[:, :-2])
