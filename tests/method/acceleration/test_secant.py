import itertools

import numpy as np

from mlcp_dask.method.acceleration.secant import Secant


def test_it_is_exact_where_log_x_is_linear_in_log_c():
    rng = np.random.default_rng(0)
    response = rng.normal(size=(50, 3))
    response -= response.mean(axis=1, keepdims=True)  # the scale of c moves nothing
    present = np.arange(50) > 0

    def best(c):
        return present * np.exp(response @ np.log(c[:3]))

    secant, cs = Secant(), np.exp(rng.normal(0, 1e-3, (4, 4))) * [1, 1, 1, 0]
    for c, new_c in itertools.pairwise(cs):
        guess = secant.follow(best(c), c, new_c)
    np.testing.assert_allclose(guess, best(cs[-1]), rtol=1e-9)


def test_a_far_guess_is_not_made():
    secant, x = Secant(), np.array([1.0, 2.0])
    secant.follow(np.ones(2), np.ones(2), np.array([1, 1.001]))
    assert (secant.follow(x, np.array([1, 1.001]), np.array([1, 2.0])) == x).all()
