"""The outputs, in the order in which each works on what the one before made."""

from dataclasses import replace

from mdld_sep.core.settings import Settings
from mdld_sep.separation.outputs.cleaning import cleaned, cleaned_tracks, with_noise_spread
from mdld_sep.separation.outputs.debleed import as_tracks
from mdld_sep.separation.outputs.finishing import as_images, as_mono
from mdld_sep.separation.outputs.mono import folded
from mdld_sep.separation.outputs.pooling import joined, with_the_rest
from mdld_sep.separation.outputs.quality import judged
from mdld_sep.separation.outputs.request import Request
from mdld_sep.separation.outputs.sharing import shared_by_turns
from mdld_sep.separation.passes import Estimates, Stems, is_given

# Each hands the stems on as they are unless the settings, or the kind of audio, call for it.
_ON_IMAGES = (with_noise_spread, judged, cleaned, folded)
_ON_ANY = (shared_by_turns, joined, with_the_rest)


def for_the_kind(settings: Settings) -> Settings:
    """A kind may save time by giving mono sources, unless an output needs their images."""
    own = settings.output
    needs_images = own.turns or own.denoise or own.dereverb
    return replace(settings, output=replace(own, mono=own.mono and not needs_images))


def make_outputs(estimates: Estimates, request: Request) -> Stems:
    request = replace(
        request,
        recording=estimates.recording,
        by_microphones=estimates.by_microphones,
        is_denoised=estimates.is_denoised,
        has_turns=estimates.has_turns or is_given(request.found),
    )
    if estimates.is_bleed:
        return cleaned_tracks(as_tracks(estimates, request), request)
    is_mono = for_the_kind(request.settings).output.mono and not estimates.by_microphones
    stems = (as_mono if is_mono else as_images)(estimates, request)
    for output in _ON_ANY if is_mono else _ON_IMAGES + _ON_ANY:
        stems = output(stems, request)
    return stems
