"""How much memory a value keeps alive."""

import gc
import types

import numpy as np

#: Bytes, by the identity of whatever owns them, so that memory which values share can be counted once.
Footprint = dict[int, int]

_PACKAGE = __name__.partition(".")[0]
_CONTAINERS = {tuple, list, dict, types.CellType}
_OBJECT_BYTES = 128  # about what each Python object takes, with its numbers
_BLOCK_BYTES = 1 << 12  # a smaller array is not worth telling apart


class Opaque:
    """Something whose memory is counted elsewhere, and so not for those who refer to it."""

    __slots__ = ()


def footprint(value: object, through: tuple[type, ...] = ()) -> Footprint:
    """Follow containers, closures and our own objects, to the arrays that own their memory.

    What is `Opaque` is left out, except for the types to look `through`.
    """
    blocks, small, pending, seen = {}, 0, [value], set()
    while pending:
        kind = type(item := pending.pop())
        if kind is int or id(item) in seen or (issubclass(kind, Opaque) and kind not in through):
            continue
        seen.add(id(item))
        small += _OBJECT_BYTES
        if isinstance(item, np.ndarray):
            if item.base is not None:
                pending.append(item.base)
            elif item.nbytes < _BLOCK_BYTES:
                small += item.nbytes
            else:
                blocks[id(item)] = item.nbytes
        elif kind in _CONTAINERS or kind.__module__.startswith(_PACKAGE):
            pending += gc.get_referents(item)
        elif isinstance(item, memoryview):
            pending.append(item.obj)
        elif isinstance(item, types.FunctionType):
            pending += item.__closure__ or ()
    blocks[id(value)] = blocks.get(id(value), 0) + small
    return blocks
