import errno
import stat

import pytest

import riskgrid
from riskgrid.outputs import Outputs


def texts(folder):
    return {file.name: file.read_text() for file in folder.iterdir() if file.is_file()}


def test_untouched_output_is_replaced_and_what_is_out_of_date_goes(tmp_path):
    outputs = Outputs(tmp_path, "report")
    outputs.write({"a": b"1", "b": b"1", "c": b"1"})
    (tmp_path / "a").chmod(0o600)
    (tmp_path / "c").write_text("edited")
    outputs.write({"a": b"2"})
    assert texts(tmp_path) == {"a": "2", "c": "edited"}
    assert stat.S_IMODE((tmp_path / "a").stat().st_mode) == 0o600


@pytest.mark.parametrize("there", ["edited", "the user's", "another command's", "a link"])
def test_any_other_file_stops_the_whole_set(tmp_path, there):
    outputs, file = Outputs(tmp_path, "report"), tmp_path / "b"
    outputs.write({"a": b"1", **({"b": b"1"} if there == "edited" else {})})
    if there == "another command's":
        Outputs(tmp_path, "demo").write({"b": b"1"})
    elif there == "a link":
        file.symlink_to(tmp_path / "a")
    else:
        file.write_text(there)
    before = texts(tmp_path)
    with pytest.raises(riskgrid.InputError, match=r"/b: .* left alone"):
        outputs.write({"a": b"2", "b": b"2"})
    assert texts(tmp_path) == before


def test_a_full_disk_leaves_the_earlier_files_whole(tmp_path):
    def fill_the_disk():
        with outputs.staging() as staged:
            (staged / "a").write_text("2")
            raise OSError(errno.ENOSPC, "No space left on device")

    outputs = Outputs(tmp_path, "report")
    outputs.write({"a": b"1"})
    with pytest.raises(riskgrid.OutputError, match="No space"):
        fill_the_disk()
    assert texts(tmp_path) == {"a": "1"}
    assert len(list((tmp_path / ".riskgrid").iterdir())) == 1
