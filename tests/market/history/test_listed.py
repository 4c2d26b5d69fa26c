"""Lists of factors that share their names, beside plain lists."""

import pickle

from hypothesis import given
from hypothesis import strategies as st

from riskgrid.market.history.listed import Listed, names_in, places_in, shared

NAMES = st.lists(st.sampled_from([f"EQ/S{k}" for k in range(20)]), unique=True)


@given(st.lists(NAMES.map(sorted), max_size=4), NAMES)
def test_they_answer_as_plain_lists_do(lists, wanted):
    found = pickle.loads(pickle.dumps(shared([Listed.of(own) for own in lists])))
    assert names_in(found) == sorted({name for own in lists for name in own})
    for plain, listed, (here, there) in zip(lists, found, places_in(found, wanted), strict=True):
        held = [name for name in wanted if name in plain]
        assert (list(listed), len(listed)) == (plain, len(plain))
        assert [name for name in wanted if name in listed] == held
        assert [wanted[place] for place in here] == [plain[place] for place in there] == held
        assert [plain[listed.index(name)] for name in held] == held


def test_a_file_a_day_adds_little_to_what_tasks_are_sent():
    names = [f"EQ/S{k:04}" for k in range(2000)]
    days = shared([Listed.of(names[:day] + names[day + 1 :]) for day in range(20)])
    assert len(pickle.dumps(days)) < 1.5 * len(pickle.dumps(names))
