"""The training loop that all phases but the room's share, and the steps that it shares too."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch

from scripts.training.muon import Muon


@dataclass(frozen=True)
class Pace:
    steps: int
    learning_rate: float
    weight_decay: float  # of the hidden matrices
    other_decay: float = 0
    warmup_steps: int = 30
    decay_share: float = 0.7  # of the steps, over which the rate falls to zero
    checkpoint_steps: int = 1000


def new_optimisers(parameters: Mapping[str, Any], pace: Pace) -> list[Any]:
    """Muon for the hidden matrices, which learns faster here, and Adam for the rest."""
    hidden = [name for name, x in parameters.items() if x.ndim == 2 and "head" not in name]
    others = [x for name, x in parameters.items() if name not in hidden]
    return [
        Muon([parameters[name] for name in hidden], pace.weight_decay),
        torch.optim.AdamW(others, betas=(0.9, 0.99), weight_decay=pace.other_decay),
    ]


def take_step(optimisers: Sequence[Any], pace: Pace, step: int, warmed_from: int = 0) -> None:
    rising = (step + 1 - warmed_from) / pace.warmup_steps
    share = min(rising, 1, (1 - step / pace.steps) / pace.decay_share)
    for optimiser in optimisers:
        optimiser.param_groups[0]["lr"] = pace.learning_rate * share
        optimiser.step()
        optimiser.zero_grad()


def descend_by(
    set_gradients: Callable[[int], None],
    parameters: Mapping[str, Any],
    pace: Pace,
    checkpoint: Path,
    review: Callable[[int, Any], Any],
) -> None:
    """Train in place, from the `checkpoint` if there is one.

    Before each checkpoint, `review` gets the steps done and what it gave last time, or None.
    """
    optimisers, first, verdict = new_optimisers(parameters, pace), 0, None
    if checkpoint.exists():
        first, verdict, stored, states, randomness = torch.load(checkpoint)
        for name, values in stored.items():
            parameters[name].data = values.data
        for optimiser, state in zip(optimisers, states, strict=True):
            optimiser.load_state_dict(state)
        torch.set_rng_state(randomness)
        print(f"resuming at step {first} of {pace.steps}; delete {checkpoint} to start anew")
    for step in range(first, pace.steps):
        set_gradients(step)
        take_step(optimisers, pace, step)
        if (step + 1) % pace.checkpoint_steps == 0 or step + 1 == pace.steps:
            verdict, partial = review(step + 1, verdict), checkpoint.with_suffix(".partial")
            states = [optimiser.state_dict() for optimiser in optimisers]
            torch.save(
                (step + 1, verdict, dict(parameters), states, torch.get_rng_state()), partial
            )
            partial.replace(checkpoint)
