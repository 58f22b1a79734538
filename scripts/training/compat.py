"""The room graph of a release, which the shipped file keeps, for training to go on from it."""

from torch import Tensor

from scripts.training.room_network import RoomRefiner


def released_room_parameters(refiner: RoomRefiner, stored: dict[str, Tensor]) -> dict[str, Tensor]:
    """Release 5e687f3 wrote them without names, as kernels, in the order of their use."""
    coarse = [
        f"{axis}.{n}" for n in range(len(refiner.in_time)) for axis in ("in_time", "in_frequency")
    ]
    coarse[4:4] = ["means.0", "means.1", "means.2"]
    layers = [
        "embed",
        "gather",
        "facts",
        "before",
        "all_frames",
        "others",
        "all_frames_out",
        "down",
    ]
    layers += [*coarse, "up", "after", "gate", "scatter", "rivals", "last", "head"]
    values, found = iter(stored.values()), dict[str, Tensor]()
    for layer in layers:
        first, second = next(values), next(values)
        if layer == "up":  # a constant 1, and a transposed kernel whose last row is the bias
            weight, bias = second.flatten(1)[:-1].T, second[-1]
        else:
            is_kernel = first.ndim == 4 and layer != "down"
            weight, bias = (first.permute(0, 2, 3, 1) if is_kernel else first).flatten(1), second
        found |= {f"{layer}.weight": weight, f"{layer}.bias": bias.flatten()}
    return found
