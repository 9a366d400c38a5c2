"""Where blocks of work run, and how their progress is told."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from fartail._models.options import Options

if TYPE_CHECKING:
    from concurrent.futures import Executor

ProgressCallback: TypeAlias = Callable[[int, int], object]
#: An executor gets so many tasks at once, since each holds its own losses.
_WAVE = 256
_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")


class Workers:
    """This process or the user's executor, and the count of work for the user's callback."""

    def __init__(self, executor: Any, progress: ProgressCallback | None) -> None:
        if progress is not None and not callable(progress):
            raise TypeError(f"progress must be a function of (done, total), not {progress!r}.")
        self._executor = None if executor is None else _as_executor(executor)
        self.is_spread = executor is not None
        self._progress, self._done, self._total = progress, 0, 0

    def options(self, options: Options, threads: int | None) -> Options:
        """The options of a block. Missing days have been refused by now, if at all."""
        if options.nan_policy == "raise":
            options = options._replace(nan_policy="propagate")
        # An executor runs many blocks at once, so more threads in each would oversubscribe it.
        return options._replace(threads=1) if self.is_spread and threads is None else options

    def map(self, work: Callable[[_Task], _Outcome], tasks: Iterable[_Task]) -> Iterator[_Outcome]:
        if self._executor is None:
            return map(work, tasks)
        return _in_waves(self._executor, work, iter(tasks))

    def expect(self, units: int) -> None:
        """Adds to the total. All work is announced before the first is done."""
        self._total += units

    def advance(self, units: int) -> None:
        self._done += units
        if self._progress is not None:
            self._progress(self._done, self._total)


def _in_waves(
    executor: "Executor", work: Callable[[_Task], _Outcome], tasks: Iterator[_Task]
) -> Iterator[_Outcome]:
    while wave := list(islice(tasks, _WAVE)):
        yield from executor.map(work, wave)


def _as_executor(given: Any) -> "Executor":
    from concurrent.futures import Executor

    # A Dask client has `map` too, but it gives futures. Pure tasks would have their data hashed.
    executor = given.get_executor(pure=False) if hasattr(given, "get_executor") else given
    if not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a Dask client or a concurrent.futures.Executor, not {given!r}."
        )
    return executor
