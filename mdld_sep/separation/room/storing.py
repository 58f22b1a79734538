"""A room model in a model file. docs/files.md describes the format."""

import base64
import hashlib
import operator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from mdld_sep.core.errors import InputError
from mdld_sep.core.limits import MAX_PLACES
from mdld_sep.core.timeline.storing import stored, timeline_stored
from mdld_sep.core.wording import counted
from mdld_sep.directional.storing import mixture_fields, mixture_in
from mdld_sep.separation.room.model import (
    NOISE,
    Part,
    Places,
    RoomModel,
    places_of,
    stored_factors,
)


def fields(model: RoomModel) -> dict[str, object]:
    (factors, bin_hz), places = stored_factors(model), places_of(model)
    packed = base64.b64encode(factors.astype("<f2").tobytes()).decode()
    room = {"bin_hz": bin_hz, "bins": len(factors), "factors": packed}
    further = [
        {
            "source": None if owner == NOISE else int(owner) + 1,
            "means": places.means[index].tolist(),
            "delays_ms": places.delays_ms[index].tolist(),
        }
        for index, owner in enumerate(places.owners)
        if index >= len(model.means)
    ]
    own: dict[str, object] = {
        "format": 3,
        "mixing": "convolutive",
        **mixture_fields(model),
        "panned": False,
        "delays_ms": model.delays_ms.tolist(),
        "places": further,
        "room": room,
    }
    if model._parts:
        own["parts"] = [
            asdict(part) | {"source": part.source + 1, "places": [x + 1 for x in part.places]}
            for part in model._parts
        ]
    if timeline := model._timeline:
        own["timeline"] = stored(timeline, model._audio)
    return own | {"checksum": checksum(model)}


def checksum(model: RoomModel) -> str:
    """Of all that must agree. The numbers are rounded, since loading scales the means anew."""
    places, factors = places_of(model), stored_factors(model)[0]
    lists = (np.round(x.astype("f"), 5) + np.float32(0) for x in (places.means, places.delays_ms))
    parts = [*(x.astype("<f4") for x in lists), factors.astype("<f2")]
    return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()[:16]


def restore(document: dict[str, Any]) -> RoomModel:
    model = unchecked(document)
    if document.get("checksum") != checksum(model):
        raise InputError(
            "its means, delays and room do not belong together; a room model cannot be edited by "
            "hand, so fit it again"
        )
    try:
        model = _with_parts(model, document.get("parts", []))
        return _with_timeline(model, document.get("timeline"))
    except (KeyError, TypeError, ValueError, IndexError):
        raise InputError("its parts or its timeline are damaged; fit it again") from None


def unchecked(document: dict[str, Any]) -> RoomModel:
    """Its places, whether or not their means, delays and covariances belong together."""
    summary = mixture_in(document)
    sources, channels = summary.means.shape
    try:
        room, delays = document["room"], np.array(document["delays_ms"], float)
        further = list(document["places"])
        values = np.frombuffer(base64.b64decode(room["factors"], validate=True), "<f2")
        factors = values.reshape(room["bins"], sources + len(further), -1)
        if factors.shape[2] not in (channels**2, summary.means.any(axis=0).sum() ** 2):
            raise ValueError
        bin_hz = float(room["bin_hz"])
        numbers = [each["source"] for each in further]
        places = Places(
            np.array([*range(sources), *(NOISE if x is None else x - 1 for x in numbers)]),
            np.array([*summary.means, *(each["means"] for each in further)], float),
            np.array([*delays, *(each["delays_ms"] for each in further)], float),
        )
    except KeyError as error:
        raise InputError(f"is not a room model: {error} is missing") from None
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"its room does not hold {counted(sources, 'source')} at {channels} microphones; "
            "a room model cannot be edited by hand, so fit it again"
        ) from None
    if delays.shape != summary.means.shape or not np.all(np.abs(places.delays_ms) < 1000):
        raise InputError("delays_ms must have a number below 1000 for each source and microphone")
    if not all(x is None or (type(x) is int and 1 <= x <= sources) for x in numbers):
        raise InputError(f"the source of each of its places must be from 1 to {sources}, or null")
    sane = np.all(np.abs(factors) < 10) and np.all(np.abs(places.means) < 1.001)
    if not (sane and len(factors) > 1 and 0.5 <= bin_hz <= 500 and len(further) < MAX_PLACES):
        raise InputError("its room holds values that no fit gives; fit it again")
    parameters = summary.means, summary.concentrations, summary.weights
    return RoomModel(*parameters, delays, factors, bin_hz, places if further else None)


def _with_parts(model: RoomModel, fields: list[dict[str, Any]]) -> RoomModel:
    parts = tuple(
        Part(
            operator.index(each["source"]) - 1,
            tuple(operator.index(place) - 1 for place in each["places"]),
            float(each["concentration"]),
            float(each["weight"]),
        )
        for each in fields
    )
    owned = [
        (place, owner) for place, owner in enumerate(places_of(model).owners) if owner != NOISE
    ]
    stated = sorted((place, part.source) for part in parts for place in part.places)
    if parts and (stated != owned or not all(x.places and 0 < x.weight <= 1 for x in parts)):
        raise ValueError
    return replace(model, _parts=parts)


def _with_timeline(model: RoomModel, fields: dict[str, Any] | None) -> RoomModel:
    if fields is None:
        return model
    timeline, audio = timeline_stored(fields, len(model._parts or model.means))
    return replace(model, _timeline=timeline, _audio=audio)
