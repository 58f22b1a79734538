"""A room model in a model file. docs/files.md describes the format."""

import base64
from typing import Any

import numpy as np

from mdld_sep.directional.mixture import DirectionalLaplacianMixture
from mdld_sep.errors import InputError
from mdld_sep.room.model import RoomModel, stored_factors
from mdld_sep.words import counted


def fields(model: RoomModel) -> dict[str, object]:
    factors, bin_hz = stored_factors(model)
    packed = base64.b64encode(factors.astype("<f2").tobytes()).decode()
    room = {"bin_hz": bin_hz, "bins": len(factors), "factors": packed}
    return {"format": 2, "panned": False, "delays_ms": model.delays_ms.tolist(), "room": room}


def restore(summary: DirectionalLaplacianMixture, document: dict[str, Any]) -> RoomModel:
    sources, channels = summary.means.shape
    try:
        room, delays = document["room"], np.array(document["delays_ms"], float)
        values = np.frombuffer(base64.b64decode(room["factors"], validate=True), "<f2")
        factors, bin_hz = values.reshape(room["bins"], sources, channels**2), float(room["bin_hz"])
    except KeyError as error:
        raise InputError(f"is not a room model: {error} is missing") from None
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"its room does not hold {counted(sources, 'source')} at {channels} microphones; "
            "a room model cannot be edited by hand, so fit it again"
        ) from None
    if delays.shape != summary.means.shape or not np.all(np.abs(delays) < 1000):
        raise InputError("delays_ms must have a number below 1000 for each source and microphone")
    if not (len(factors) > 1 and 0.5 <= bin_hz <= 500 and np.all(np.abs(factors) < 10)):
        raise InputError("its room holds values that no fit gives; fit it again")
    return RoomModel(
        summary.means, summary.concentrations, summary.weights, delays, factors, bin_hz
    )
