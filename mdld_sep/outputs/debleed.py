"""`--debleed`: each microphone with the sources that are nearest to it, and with its room tone."""

from dataclasses import replace

import numpy as np

from mdld_sep.errors import note
from mdld_sep.outputs.request import Request
from mdld_sep.passes import Role, Segment, Stems


def debled(stems: Stems, request: Request) -> Stems:
    """A track that is nobody's keeps everything, and so comes back as it was."""
    output, recording, sources = request.settings.output, request.recording, len(request.nearest)
    if not output.debleed:
        return stems
    owned = request.nearest == np.arange(stems.channels)[:, None]  # (channels, sources)
    nobodys = ~owned.any(axis=1)
    for channel in np.flatnonzero(nobodys):
        note(f"nothing is nearest to channel {channel + 1}, so its track is unchanged")
    others = list(enumerate(stems.roles))[sources:]
    wanted = {"noise": output.denoise, "reverb": output.dereverb}
    apart = [row for row, role in others if wanted[role.of]]
    keeps = np.ones((stems.channels, len(stems.roles)), np.float32)
    keeps[:, :sources], keeps[:, apart] = owned, 0
    keeps[nobodys] = 1
    offset = recording.offset[:, None].astype(np.float32)

    def tracks(segment: Segment) -> Segment:
        own = np.einsum("cr,rcn->cn", keeps, segment.audio) + offset
        taken_out = segment.audio[apart][:, ~nobodys].sum(axis=1)
        return replace(segment, audio=np.concatenate([own, taken_out])[:, None])

    members = (tuple(np.flatnonzero(row).tolist()) for row in owned)
    roles = (*(Role("track", *x) for x in enumerate(members)), *(stems.roles[x] for x in apart))
    return Stems(roles, 1, map(tracks, stems.segments))
