import sys

import pytest

from riskgrid.book.products import plugins
from riskgrid.book.products.plugins import Plugin
from riskgrid.provenance import fingerprint, sha256

CODE = "from riskgrid.book.products.registry import PRODUCTS\nCASH = PRODUCTS['cash']\n"
PLUGIN = Plugin("house", "CASH")


@pytest.fixture
def hashed(tmp_path, monkeypatch):
    """The hash that a new process would find, after a file is written."""
    monkeypatch.syspath_prepend(tmp_path)

    def after(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        plugins.load_plugin.cache_clear()
        plugins._package_hash.cache_clear()
        return plugins.load_plugin(PLUGIN)[1]

    after("house/__init__.py", CODE)
    yield after
    del sys.modules["house"]


@pytest.mark.parametrize(
    "name", ["house/libpricer.so.1", "house/data/weights.json", "house.libs/libm-1a.so.6"]
)
def test_any_file_of_the_package_changes_it(hashed, name):
    assert hashed(name, "once") != hashed(name, "twice")


def test_what_python_caches_does_not(hashed):
    assert hashed("house/__pycache__/own.nbi", "a") == hashed("house/__pycache__/own.nbi", "b")


def test_a_run_of_format_1_still_knows_its_plug_in(hashed):
    hashed("house/libpricer.so.1", "once")
    as_recorded = fingerprint(fingerprint([sha256(CODE.encode())]), "CASH", [""])
    assert plugins.hash_of_code_alone(PLUGIN) == as_recorded
