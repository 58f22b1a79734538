"""The settings of earlier releases, under today's names."""

from typing import Any

_ROUTING = "delayed_share in_phase_share least_weight windows frame_ms lowest_hz highest_hz"
_RENAMED = {f"doubt.{name}": f"routing.{name}" for name in _ROUTING.split()}


def migrated(layer: dict[str, Any], below: dict[str, Any]) -> dict[str, Any]:
    """A stored config may have both names. Then the one that changes the value `below` holds."""
    current = {key: value for key, value in layer.items() if key not in _RENAMED}
    for old, new in _RENAMED.items():
        if old in layer and current.get(new, below[new]) == below[new]:
            current[new] = layer[old]
    return current
