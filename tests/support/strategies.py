"""Small tensors for property tests."""

import numpy as np
from helpers import random_tensor
from hypothesis import strategies as st


@st.composite
def tensors(draw):
    """Weighted and directed, with self-loops, isolated nodes, and empty and full blocks."""
    n, n_layers = draw(st.integers(2, 6)), draw(st.integers(1, 7))
    A = random_tensor(n, n_layers, draw(st.sampled_from([0.05, 0.3, 1])), draw(st.integers(0, 99)))
    if draw(st.booleans()):
        A[-1], A[:, -1] = 0, 0
    if draw(st.booleans()):
        A[:, :, -1, 0] = 0
    if draw(st.booleans()):
        A[:, :, 0, -1] = 2
    if draw(st.booleans()):
        A[0, 0] = 2
    A[0, 1, 0, 0] += 0.25 * (not A.any())
    return A


exponents = st.sampled_from([1.5, 2, 7.3, 10])
panels = st.sampled_from([None, 60])
MORE_LAYERS_THAN_NODES = random_tensor(2, 7, 1)


def vectors(A, seed=1):
    rng = np.random.default_rng(seed)
    return rng.uniform(0.2, 2, A.shape[0]), rng.uniform(0.2, 2, A.shape[2])
