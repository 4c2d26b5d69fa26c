from riskgrid_kernels.memory import aligned


def test_rows_start_on_a_line_of_the_cache():
    arrays = [aligned(rows, 32) for rows in range(1, 20)]
    assert {own.ctypes.data % 64 for own in arrays} == {0}
    assert [own.shape for own in arrays] == [(rows, 32) for rows in range(1, 20)]
