"""The constants that price the FFT across lines, in the nanoseconds of `costs`."""

from typing import NamedTuple

from ...kernels import host

#: The FFT across lines must be priced below this share of another route, as the model is rough.
CLEAR_GAIN = 0.95


class LanesCosts(NamedTuple):
    """The FFT across lines, for each row of a panel: a register of real parts and one of imaginary parts."""

    radices: dict[int, float]
    #: A larger prime p costs prime[0] + prime[1]·p.
    prime: tuple[float, float]
    mix: float
    #: Gathering and scattering complex lines that lie side by side, or each in one piece; and a last few.
    strided: float
    transposed: float
    ragged: float
    #: For each group of lines.
    start: float


_WIDE = {2: 1.6, 3: 1.85, 4: 2.1, 5: 2.6, 6: 2.5, 7: 3.1, 8: 2.9, 10: 3.1}
_NARROW = {2: 0.9, 3: 1.2, 4: 1.3, 5: 1.85, 6: 1.75, 7: 2.7, 8: 2.1, 10: 2.5}
LANES = {
    64: LanesCosts(_WIDE, (3.4, 0.33), 2, 4.5, 7, 2, 30),
    32: LanesCosts(_NARROW, (2, 0.165), 1.2, 2.5, 3.3, 3, 30),
    16: LanesCosts(_NARROW, (2.4, 0.2), 0.9, 1.5, 1.8, 3, 30),
}[host.VECTOR_BYTES]
