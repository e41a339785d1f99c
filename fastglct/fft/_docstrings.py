"""One docstring for all the transforms, which differ in a formula and an example."""

#: What each family computes on an axis of n, and a call with its result, to three places.
_FAMILIES = {
    "fft": ("DFT", "y[k] = Σⱼ x[j]·exp(−2πi·jk/n)", "[[1, 1]]", "[[2.0, 0.0]]"),
    "ifft": ("inverse DFT", "y[j] = Σₖ x[k]·exp(2πi·jk/n) / n", "[[2, 0]]", "[[1.0, 1.0]]"),
    "rfft": ("DFT of a real array", "y[k] = Σⱼ x[j]·exp(−2πi·jk/n)", "[[1, 1, 1]]", "[[3.0, 0.0]]"),
    "irfft": ("inverse of `rfft`", "y[j] = Σₖ x[k]·exp(2πi·jk/n) / n", "[[2, 0]]", "[[1.0, 1.0]]"),
    "hfft": ("DFT of a Hermitian array", "y[k] = Σⱼ x[j]·exp(−2πi·jk/n)", "[[2, 0]]", "[[2.0, 2.0]]"),
    "ihfft": ("inverse of `hfft`", "y[j] = Σₖ x[k]·exp(2πi·jk/n) / n", "[[1, 1, 1]]", "[[1.0, 0.0]]"),
    "dct": ("DCT", "y[k] = 2·Σⱼ x[j]·cos(πk(2j + 1)/2n) for type 2", "[1, 1]", "[4.0, 0.0]"),
    "idct": ("inverse DCT", "dct(y) = x", "[4, 0]", "[1.0, 1.0]"),
    "dst": ("DST", "y[k] = 2·Σⱼ x[j]·sin(π(k + 1)(2j + 1)/2n) for type 2", "[1, -1]", "[0.0, 4.0]"),
    "idst": ("inverse DST", "dst(y) = x", "[0, 4]", "[1.0, 1.0]"),
    "fht": ("fast Hankel transform", "A(k) = ∫ a(r)·J_μ(kr)·k dr", "np.ones(2), 0.1, 0", "[1.0, 1.0]"),
    "ifht": ("inverse of `fht`", "a(r) = ∫ A(k)·J_μ(kr)·r dk", "np.ones(2), 0.1, 0", "[1.0, 1.0]"),
}  # fmt: skip
_HALF = "\n\nOn the last of the axes, the complex side holds only the entries up to n // 2."

_TEMPLATE = """Compute the {title}, as `scipy.fft.{name}` does.

On each axis that it transforms, by default, {formula}.{half}

Other Parameters
----------------
out : ndarray, optional
    Where to put the result, as in `numpy.fft`. It must have the result's shape, and may be the input.

Returns
-------
ndarray
    Of SciPy's shape and type, and equal to its result up to rounding.

See Also
--------
scipy.fft.{name} : All the other parameters, and the errors.

Examples
--------
>>> abs(fg.fft.{name}({arguments})).round(3).tolist()
{result}
"""


def docstring(name: str) -> str:
    family = name.rstrip("2n")
    title, formula, arguments, result = _FAMILIES[family]
    half = _HALF if family.endswith(("rfft", "hfft")) else ""
    return _TEMPLATE.format(
        title=title, name=name, formula=formula, half=half, arguments=arguments, result=result
    )
