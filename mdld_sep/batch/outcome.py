"""One job's result, warnings or failure, as data that can come back from another process."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from mdld_sep.core.errors import InputError, collect_warnings, naming
from mdld_sep.core.progress import Progress
from mdld_sep.core.wording import OUT_OF_MEMORY

Result = TypeVar("Result")


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    result: Result | None = None
    warnings: list[str] = field(default_factory=list)
    error: str = ""


Job = TypeVar("Job")
Work = Callable[[Job, Progress], Outcome[Result]]
Finished = Generator[tuple[int, Outcome[Result] | None], None, None]
"""Jobs by index as they end, with None for one whose worker died."""


def attempt(
    subject: object, work: Callable[[list[str]], Result], parts: Sequence[str] = ()
) -> Outcome[Result]:
    """Run `work`, which is given its warnings so far. No failure of one job stops the others.

    `parts` are the names of the subject's files, if it has several.
    """
    with collect_warnings() as warnings:
        try:
            with naming(subject, *parts):
                return Outcome(work(warnings), warnings)
        except InputError as error:
            return Outcome(error=str(error))
        except MemoryError:
            return Outcome(error=f"{subject}: {OUT_OF_MEMORY}")
        except OSError as error:
            return Outcome(error=f"{subject}: {error}")
        except Exception as error:
            return Outcome(error=f"{subject}: unexpected {error!r}; please report it")
