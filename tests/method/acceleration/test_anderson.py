import numpy as np

from mlcp_dask.method.acceleration.anderson import Anderson


def test_single_precision_history_does_not_limit_the_accuracy():
    rng = np.random.default_rng(0)
    rates, fixed = rng.choice([0.9, 0.5, -0.3], 200), rng.uniform(-0.1, 0.1, 200)
    mixing, z = Anderson(), np.zeros(200)
    for _ in range(40):  # after which plain steps would leave 1% of the error
        image = fixed + rates * (z - fixed)
        z = image + mixing.departure((image - z).astype(np.float32))
    np.testing.assert_allclose(z, fixed, rtol=0, atol=1e-12)


def test_a_mix_that_did_harm_gives_way_to_the_plain_step():
    mixing, z, images = Anderson(), np.zeros(2), []
    for residual in np.float32([[0.5, 0.25], [0.25, 0.25], [1, 1]]):
        images.append(z + residual)
        z = images[-1] + mixing.departure(residual)
    np.testing.assert_allclose(z, images[-2], rtol=1e-6)
    assert not mixing.offsets
