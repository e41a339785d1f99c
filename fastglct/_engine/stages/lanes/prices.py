"""The constants that price the FFT across lines, in the nanoseconds of `costs`."""

from typing import NamedTuple

from ...kernels import host

#: The FFT across lines must be priced below this share of another route, as the model is rough.
CLEAR_GAIN = 0.95


class LanesCosts(NamedTuple):
    """The FFT across lines, for each row of a panel: a register of real parts and one of imaginary parts."""

    #: A pass on complex rows, without twiddles and with them; and the same on real rows.
    radices: dict[int, tuple[float, float, float, float]]
    #: A larger prime p costs prime[0] + prime[1]·p.
    prime: tuple[float, float]
    mix: float
    #: Gathering and scattering complex lines that lie side by side, or each in one piece; and a last few.
    strided: float
    transposed: float
    ragged: float
    #: Coming to a row of lines that lie side by side; and what an end saves by doing an FFT's pass.
    row: float
    joined: float
    #: For each group of lines.
    start: float
    #: The bytes best read at a time from each row of a strided block in L3. More crowd out the panels.
    l3_run: int


#: Those without twiddles, and those on real rows, have not been fitted for 64 bytes.
_WIDE = {
    radix: (cost, cost, 0.6 * cost, 0.6 * cost)
    for radix, cost in {2: 1.6, 3: 1.85, 4: 2.1, 5: 2.6, 6: 2.5, 7: 3.1, 8: 2.9, 10: 3.1}.items()
}
_NARROW = {
    2: (0.85, 0.96, 0.64, 0.65),
    3: (0.8, 1.08, 0.55, 0.6),
    4: (0.75, 1.0, 0.5, 0.6),
    5: (1.05, 1.5, 0.52, 0.7),
    6: (1.0, 1.45, 0.52, 0.78),
    7: (2.2, 2.65, 0.65, 1.1),
    8: (1.25, 1.6, 0.55, 0.78),
    10: (1.4, 2.1, 0.65, 0.97),
}
LANES = {
    64: LanesCosts(_WIDE, (3.4, 0.33), 2, 4.5, 7, 2, 1, 0.4, 30, 512),
    32: LanesCosts(_NARROW, (2, 0.165), 1.2, 2.5, 3.3, 2.5, 1.3, 0.3, 20, 256),
    16: LanesCosts(_NARROW, (2.4, 0.2), 1.3, 2.7, 3.3, 2, 1.3, 0.7, 20, 256),
}[host.VECTOR_BYTES]
