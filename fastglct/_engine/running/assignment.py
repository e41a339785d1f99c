"""Buffer assignment: where the array lies before each stage, and after the last.

The output serves wherever it can, so that stages which work in place need no other memory. A value of
another size, or one that its next stage cannot overwrite, goes to one of two temporaries, which alternate.
A real signal's GFT on a ring and a general graph runs as

    input ──real matrix──► temporary ──FFT──► output
"""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..._support import round_up
from ..kernels import host
from ..kernels.loops import INPUT, OUTPUT
from ..stages.stage import Stage, with_sizes

_TEMPORARIES = -1, -2


class Buffer(NamedTuple):
    """The input, the output or a temporary. Values of different sizes never share a temporary."""

    place: int
    #: The bytes of the whole array.
    size: int

    @property
    def is_temporary(self) -> bool:
        return self.place in _TEMPORARIES


def assign_buffers(stages: Sequence[Stage], size: int) -> list[Buffer] | None:
    """Return buffers such that stage k reads number k and writes number k + 1.

    The caller may pass one array as both input and output. None means that the first stage would then
    overwrite what it still needs, so a copy must come before it.
    """
    sizes = [size * stages[0].source.itemsize // stages[0].span]
    sizes += (
        stage.size_after(own) * stage.target.itemsize // stage.span for stage, own in with_sizes(stages, size)
    )
    results = [OUTPUT]  # the place of each stage's result, found from the last to the first
    for number in range(len(stages) - 1, 0, -1):
        if stages[number].in_place and sizes[number] == sizes[number + 1]:
            results.append(results[-1])
        elif results[-1] != OUTPUT and sizes[number] == sizes[-1]:
            results.append(OUTPUT)
        else:
            results.append(_temporary_besides(results[-1]))
    results.reverse()
    keeps_type = stages[0].source.itemsize // stages[0].span == stages[-1].target.itemsize // stages[-1].span
    may_be_the_input = results[0] == OUTPUT and sizes[0] == sizes[-1] and keeps_type
    if may_be_the_input and not stages[0].in_place:  # so the first results move to a temporary
        leading = next((number for number, place in enumerate(results) if place != OUTPUT), None)
        if leading is None:
            return None
        results[:leading] = [_temporary_besides(results[leading])] * leading
    return list(map(Buffer, [INPUT, *results], sizes))


def _temporary_besides(place: int) -> int:
    first, second = _TEMPORARIES
    return second if place == first else first


def end_to_end(buffers: Iterable[Buffer], blocks: int = 1, of: int = 1) -> tuple[dict[Buffer, int], int]:
    """Return the byte at which each distinct buffer begins, and the end, if each holds `blocks` of `of`."""
    distinct = list(dict.fromkeys(buffers))
    sizes = (round_up(buffer.size // of * blocks, host.CACHE_LINE) for buffer in distinct)
    *starts, end = itertools.accumulate(sizes, initial=0)
    return dict(zip(distinct, starts, strict=True)), end
