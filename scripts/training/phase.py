"""What the training loop needs to know of one cascade."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from torch import Tensor

from scripts.training.recipe import Schedule


@dataclass(frozen=True)
class Phase:
    kind: str  # the start of its files' names
    design: Schedule
    cascade: Any
    example: Callable[[int], Any]  # by number, from which alone it follows, so a run can resume
    validation: list[Any]
    ratios: Callable[[Any, Any], Tensor]  # (cascade, example) to dB at the start and each stage
    name: str = ""  # of its checkpoint, if not its kind

    @property
    def parameters(self) -> dict[str, Any]:
        """Those that it trains."""
        return {key: x for key, x in self.cascade.named_parameters() if x.requires_grad}
