import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from riskgrid_kernels.distinct import number_rows

CELLS = st.sampled_from([0, 1, 2**32, 2**63, 2**64 - 1])


@given(st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=31))
def test_rows_are_numbered_as_they_first_come_even_in_a_crowded_table(rows):
    cells, (firsts, numbers) = (
        np.array(rows, np.uint64).T.copy(),
        np.empty((2, len(rows)), np.int32),
    )
    count = number_rows(cells, np.full(32, -1, np.int32), firsts, numbers)
    distinct = list(dict.fromkeys(rows))
    assert firsts[:count].tolist() == [rows.index(row) for row in distinct]
    assert numbers.tolist() == [distinct.index(row) for row in rows]
