"""Dealing the elements out in blocks, here or to workers, and gathering their figures."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing, nullcontext
from dataclasses import dataclass
from itertools import islice

from .._calling.batch import Batch
from .._calling.calling import Calling
from .._calling.calls import Caller, Flag
from .._calling.confirming import ArrayMismatchError
from .._calling.workers import Workers, open_workers
from .._core.records.result import Status
from .._engine.exchange import Exchange
from .._engine.notice import Notice, notice_for, tell_of_scalar_calls
from .._engine.progress import new_bar
from .alone import Resources, run_alone
from .elements import Elements, Figures
from .logarithms import LogRuns
from .together import can_be_fitted, run_together
from .ways import Way, ways_for

# The size of the first family. It is small, so that a costly f shows some results early.
_FIRST_FAMILY = 128
# Families grow threefold from `_FIRST_FAMILY` up to this. Larger arrays would fall out of the
# processor's cache.
_LARGEST_FAMILY = 2048
# A family is small enough that `probes` times its size is under this, which bounds its memory.
_PROBES_HELD = 2**16
# Each worker gets this many blocks at a time. That evens out their costs, and bounds the memory.
_BLOCKS_EACH = 16
# The most proved elements in a block for a worker: under a second's work, if f is cheap.
_MOST_PROOFS = 256


@dataclass
class _Done:
    """The figures of a block, and the exception that cut it short, if any."""

    start: int
    figures: Figures
    error: BaseException | None = None


@dataclass
class _Block:
    """Consecutive elements, and the `ways` in which to try calling f for several at once."""

    elements: Elements
    ways: list[Way]
    as_family: bool
    vectorized: bool | None
    max_batch: int | None
    cancelled: Flag | None = None

    def done_by(self, caller: Caller) -> _Done:
        """Do the block in a worker."""
        calling = Calling(caller, self.vectorized, self.max_batch)
        return self.done_with(Resources(calling, self.cancelled or Flag()))

    def done_with(self, resources: Resources) -> _Done:
        done = _Done(self.elements.start, Figures(self.elements.count))
        try:
            if self.elements.log:
                LogRuns(self.elements, self.ways, resources, done.figures).run(self.as_family)
                return done
            if self.as_family:
                run_together(self.elements, self.ways, resources, done.figures)
            for row in done.figures.unsettled(resources.cancelled):
                run_alone(self.elements, row, resources, done.figures)
        except BaseException as error:  # after Ctrl-C too, the figures so far are kept
            done.error = error
        return done


class _GroupNotice(Notice):
    """Counts the values of all the elements."""

    def __init__(self, figures: Figures) -> None:
        super().__init__()
        self._figures = figures

    def counts(self, exchange: Exchange) -> tuple[int, int]:
        nfev, (own, left) = self._figures.nfev, super().counts(exchange)
        done = nfev[self._figures.status != Status.STOPPED]
        each = done.mean() if done.size else own + left
        return int(done.sum()) + own, int(float(f"{each * (nfev.size - done.size):.2g}"))


def drive_many(elements: Elements, calling: Calling, figures: Figures) -> None:
    """Fill in the figures. After an exception, they hold the results so far."""
    ways = ways_for(calling, elements.arguments)
    notice = notice_for(elements.problem(0), calling) and _GroupNotice(figures)
    progress = new_bar(total=elements.count, unit=" integrals") if calling.progress else None
    with (
        nullcontext() if progress is None else progress,
        open_workers(calling.caller, calling.workers) as workers,
    ):
        resources = Resources(calling, Flag(), workers, notice)
        while True:
            try:
                with closing(_done_blocks(elements, ways, resources, figures)) as blocks:
                    for done in blocks:
                        figures.take(done.start, done.figures)
                        if done.error:
                            raise done.error
                        tell_of_scalar_calls(figures.seconds_confirming)
                        if progress is not None:
                            progress.update(done.figures.status.size)
                return
            except ArrayMismatchError:
                # Arrays that misled in one block may have done so, unseen, in the others.
                ways = ways[1:]
                figures.clear()
                if progress is not None:
                    progress.reset()


def _done_blocks(
    elements: Elements, ways: list[Way], resources: Resources, figures: Figures
) -> Generator[_Done, None, None]:
    """Yield the blocks as they are done. If stopped, add to the figures what workers have sent.

    Workers take whole blocks if there are enough to go round, and else only points. They cannot
    share a measure, which stores what it has computed.
    """
    workers, calling = resources.workers, resources.calling
    if workers and not elements.problem(0).measure.uniform:
        workers = None
    as_family = can_be_fitted(elements)
    starts = _starts(elements, as_family, workers)
    blocks = (
        _Block(elements.part(start, stop), ways, as_family, calling.vectorized, calling.max_batch)
        for start, stop in zip(starts, [*starts[1:], elements.count], strict=True)
    )
    if not workers or len(starts) < 2 * workers.count:
        yield from (block.done_with(resources) for block in blocks)
    else:
        yield from _done_by_workers(blocks, workers, figures)


def _done_by_workers(
    blocks: Iterator[_Block], workers: Workers, figures: Figures
) -> Iterator[_Done]:
    while (batch := Batch(islice(blocks, _BLOCKS_EACH * workers.count))).orders:
        try:
            with closing(workers.run(batch)) as parcels:
                yield from (parcel.outcome for parcel in parcels)
        except BaseException:
            for done in batch.arrived.copy().values():
                figures.take(done.start, done.figures)
            raise


def _starts(elements: Elements, as_families: bool, workers: Workers | None) -> list[int]:
    """Return where each block starts.

    The families do not depend on the workers, since an answer's last bits depend on its family.
    """
    count = elements.count
    if not as_families:
        size = math.ceil(count / (_BLOCKS_EACH * workers.count)) if workers else 1
        return list(range(0, count, min(size, _MOST_PROOFS)))
    starts, held = [0], _PROBES_HELD // (elements.problem(0).probes + 1)
    largest = min(max(held, 1), _LARGEST_FAMILY)
    while (start := starts[-1] + min(2 * starts[-1] + _FIRST_FAMILY, largest)) < count:
        starts.append(start)
    return starts
