"""One job's result, warnings or failure, as data that can come back from another process."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from mdld_sep.errors import InputError, collect_warnings, naming

Result = TypeVar("Result")
Progress = Callable[[float], None]  # is told how much is done


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    result: Result | None = None
    warnings: list[str] = field(default_factory=list)
    error: str = ""


def attempt(subject: object, work: Callable[[list[str]], Result]) -> Outcome[Result]:
    """Run `work`, which is given its warnings so far. No failure of one job stops the others."""
    with collect_warnings() as warnings:
        try:
            with naming(subject):
                return Outcome(work(warnings), warnings)
        except InputError as error:
            return Outcome(error=str(error))
        except MemoryError:
            return Outcome(error=f"{subject}: ran out of memory; lower --jobs or blocks.frames")
        except OSError as error:
            return Outcome(error=f"{subject}: {error}")
        except Exception as error:
            return Outcome(error=f"{subject}: unexpected {error!r}; please report it")
