import numpy as np
import xarray as xr

from riskgrid.store.cubes import dataset_files, read_group
from riskgrid.store.place import Place


def test_small_arrays_that_are_nearly_alike_are_each_stored_as_they_are(tmp_path):
    zeros = np.zeros(4)
    variables = {
        "zeros": ("a", zeros),
        "negative": ("a", -zeros),
        "whole": ("a", zeros.astype(int)),
        "days": ("a", zeros.astype("M8[D]")),
        "square": (("b", "c"), zeros.reshape(2, 2)),
        "elsewhere": ("d", zeros),
        "in_euros": ("a", zeros, {"units": "EUR"}),
    }
    for name, data in dataset_files(wanted := xr.Dataset(variables)):
        Place(str(tmp_path / name)).write(data)
    found = read_group(tmp_path, "")
    xr.testing.assert_identical(found, wanted)
    assert np.signbit(found["negative"]).all()
    assert found["whole"].dtype == int
