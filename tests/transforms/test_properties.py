"""Laws that hold for every undirected product graph and parameter set."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import fastglct as fg

from ..helpers import adjacency, assert_close, forced, noise

numbers = st.floats(-3, 3)
graphs = st.builds(
    adjacency, st.sampled_from(["ring", "path", "star", "complete", "random"]), st.integers(1, 19)
)
factors = st.builds(fg.Factor, graphs, st.sampled_from(["laplacian", "adjacency", "normalized"]))
products = st.lists(factors, min_size=1, max_size=3)
params = st.tuples(numbers.filter(lambda a: abs(a) > 0.05), st.just(0.0) | numbers, numbers)
definitions = st.one_of(
    st.builds(fg.GLCT, products, params, st.sampled_from(["cmcccm", "cddhfs"])),
    st.builds(fg.GFRFT, products, numbers),
    st.builds(fg.ChirpMultiply, products, numbers),
    st.builds(fg.GFT, products),
)
transforms = st.builds(forced, definitions, st.sampled_from([None, "dense", "fft", "staged"]))
seeds = st.integers(0, 1000)


@given(transforms, seeds)
def test_unitarity_and_inverse(T, seed):
    x = noise(T.shape, "complex128", seed)
    assert_close(np.linalg.norm(T(x)), np.linalg.norm(x))
    assert_close(T.inverse(T(x)), x)


@given(transforms, seeds, st.complex_numbers(max_magnitude=5))
def test_linearity(T, seed, factor):
    x, y = noise((2, *T.shape), seed=seed)
    assert_close(T(x + factor * y), T(x) + factor * T(y))


@given(transforms, st.integers(2, 20), st.sampled_from([np.nan, np.inf, 1e300]), st.booleans())
def test_signals_in_a_batch_are_independent(T, batch, poison, batch_last):
    x = noise((batch, *T.shape))
    x[1].flat[0] = poison
    y = np.moveaxis(T(np.moveaxis(x, 0, -1).copy(), axes=range(len(T.shape))), -1, 0) if batch_last else T(x)
    assert not (np.abs(y[1]) < 1e200).all()
    for row in (0, *range(2, batch)):
        assert_close(y[row], T(x[row]))
