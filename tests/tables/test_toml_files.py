from pathlib import Path

import pytest

from riskgrid import InputError
from riskgrid.tables.toml_files import read_toml


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = " + "[" * 5000 + "]" * 5000, "nested"),
        ("a = " + "{a = " * 30 + "1" + "}" * 30, "nested"),
        ("a." * 100_000 + "a = 1", "nested"),
        ("a = " + "9" * 5000, "not valid TOML"),
        ("a = " + "9" * 30, "64 bits"),
        ('a = "\\u0000"', "zero byte"),
    ],
    ids=range(6),
)
def test_settings_that_are_too_deep_or_too_large(tmp_path, text, message):
    (tmp_path / "job.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_toml(tmp_path / "job.toml")


def test_settings_without_an_end():
    with pytest.raises(InputError, match="the limit for settings"):
        read_toml(Path("/dev/zero"))
