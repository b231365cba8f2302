"""Code in lanes gives NumPy's results when compiled, and collocation those of a closed form."""

import numpy as np
import pytest

from lifecopula.numerics import acceleration, collocation, lanes

SIZE = 3 * lanes.LANES
MATRIX = lanes.matrix(np.array([[1.0, -2, 0.5], [0, 3, 7]]))


@acceleration.kernel_or_numpy
def every_operation(given, cubics, found):
    size, largest = lanes.size_at_once(SIZE), 0.0
    for start in range(0, SIZE, size):
        where = lanes.Stretch(start, size)
        rows = lanes.read_rows(given, where, 4)
        lanes.write_cubics(cubics, where, rows / 3 - 1)
        # Each element looks at the one before it, which may be in the lanes before its own.
        earlier = lanes.clip(lanes.positions(where) - 1, 0.0, SIZE)
        mixed = MATRIX @ rows[:3] * (rows[3] > 0) - abs(rows[:1:-1]) * (rows[0] < rows[1])
        looked_up = lanes.cubic_values(cubics, earlier, rows[2]) + lanes.take(given[0], earlier)
        lanes.write(found, where, lanes.stack(mixed, lanes.exp(-100 * rows[1]), looked_up))
        largest = max(largest, lanes.largest(abs(rows)))
    return largest


def test_compiled_lanes_agree_with_numpy():
    if not acceleration.load():
        pytest.skip("numba is not installed")
    given, found = np.random.default_rng(0).normal(size=(4, SIZE)), np.empty((2, 4, SIZE))
    for compiled in (False, True):
        with acceleration.using(compiled):
            largest = every_operation(given, np.empty((SIZE, 4)), found[int(compiled)])
        assert largest == np.abs(given).max()
    assert found[1] == pytest.approx(found[0], rel=1e-12, abs=0)


@pytest.mark.parametrize("steps", [1, 2, 7, 8, 33])
def test_levels_are_carried_as_a_loop_carries_them(steps):
    share, added = np.random.default_rng(steps).uniform(size=(2, steps, 3))
    series = lanes.Series(np.array([1.0, 2, 3]), np.empty(3), lanes.Stretch(0, 3))
    found = lanes.carried(series, share.ravel(), added.ravel()).reshape(steps, 3)
    level = series.opening
    for k in range(steps):
        assert found[k] == pytest.approx(level, rel=1e-14)
        level = level * share[k] + added[k]
    assert series.closing == pytest.approx(level, rel=1e-14)


def test_collocation_is_of_order_six():
    """y′ = t − 2t·y from y(0) = 1 has the solution (1 + exp(−t²)) / 2."""

    def error(panels):
        t = (np.arange(panels) + np.array(collocation.NODES)) / panels
        series = lanes.Series(np.ones(1), np.empty(1), lanes.Stretch(0, 1))
        collocation.decaying(series, 2 * t / panels, t / panels)
        return abs(series.closing[0] - (1 + np.exp(-1)) / 2)

    assert error(8) < 1e-8
    assert error(8) / error(16) == pytest.approx(64, rel=0.05)
