import pytest

import riskgrid
from tests.sample import trade


@pytest.mark.parametrize(
    "setting",
    [
        "model.tested_on = 0001-01-01",
        "model.multiplier_add_on = 1e308",
        "cluster.deadline = 0001-01-01T00:00:00",
    ],
)
def test_a_setting_beyond_its_bounds_is_named(problems, setting):
    ((*_, message),) = problems([trade()], more=setting)
    assert setting.partition(" ")[0] in message


def test_a_name_too_long_for_a_folder_is_no_run(tmp_path):
    with pytest.raises(riskgrid.InputError, match=r"has no runs|is not the folder"):
        riskgrid.Run("a" * 300, store=tmp_path)
