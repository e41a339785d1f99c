"""The constants that price the FFT across lines, in the nanoseconds of `costs`."""

from typing import NamedTuple

from ...kernels import host

#: The FFT across lines must be priced below this share of another route, as the model is rough.
CLEAR_GAIN = 0.95


class LanesCosts(NamedTuple):
    """The FFT across lines, for each row of a panel: a register of real parts and one of imaginary parts."""

    radices: dict[int, float]
    #: The share of that which a pass without twiddles costs. It has not been fitted for 64 bytes.
    untwiddled: float
    #: A larger prime p costs prime[0] + prime[1]·p.
    prime: tuple[float, float]
    mix: float
    #: Gathering and scattering complex lines that lie side by side, or each in one piece; and a last few.
    strided: float
    transposed: float
    ragged: float
    #: For each group of lines.
    start: float
    #: The bytes best read at a time from each row of a strided block in L3. More crowd out the panels.
    l3_run: int


_WIDE = {2: 1.6, 3: 1.85, 4: 2.1, 5: 2.6, 6: 2.5, 7: 3.1, 8: 2.9, 10: 3.1}
_NARROW = {2: 1.05, 3: 1.2, 4: 1.2, 5: 1.65, 6: 1.5, 7: 2.8, 8: 1.9, 10: 2.35}
LANES = {
    64: LanesCosts(_WIDE, 1, (3.4, 0.33), 2, 4.5, 7, 2, 30, 512),
    32: LanesCosts(_NARROW, 0.75, (2, 0.165), 1.2, 2.5, 3.3, 3, 30, 256),
    16: LanesCosts(_NARROW, 0.75, (2.4, 0.2), 0.9, 1.5, 1.8, 3, 30, 256),
}[host.VECTOR_BYTES]
