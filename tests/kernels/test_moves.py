import numpy as np

from riskgrid_kernels.moves import move_sizes


def test_sizes_are_in_logs_or_in_levels_and_zero_where_there_is_none():
    levels = np.array([[2.0, 4.0, 1.0, np.nan, 3.0, 0.0, -1.0, 5.0, 50.0]] * 2)
    is_next, sizes = np.arange(8) < 7, np.empty((2, 8))
    move_sizes(levels, np.array([True, False]), is_next, sizes)
    np.testing.assert_allclose(sizes[0], [np.log(2), np.log(4), 0, 0, 0, 0, 0, 0], rtol=1e-15)
    np.testing.assert_array_equal(sizes[1], [2, 3, 0, 0, 3, 1, 6, 0])
