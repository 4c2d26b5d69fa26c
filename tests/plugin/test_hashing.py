import importlib
import sys

import pytest

from riskgrid.book.products import plugins
from riskgrid.book.products.plugins import Plugin
from riskgrid.explain.stored_plugins import stored_catalogue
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
        importlib.invalidate_caches()
        return plugins.code_hash_of(PLUGIN)

    after("house/__init__.py", CODE)
    yield after
    sys.modules.pop("house", None)
    plugins._ORIGINS.pop("house", None)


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
    record = {
        "format_version": 1,
        "plugins": {"cash": as_recorded},
        "inputs": {"job": {"path": ""}},
    }
    assert stored_catalogue(["house:CASH"], record).plugins == {"cash": PLUGIN}


def test_a_package_that_has_changed_is_loaded_again(hashed):
    assert plugins.load_plugin(PLUGIN).products[0].type == "cash"
    hashed("house/__init__.py", CODE.replace("'cash'", "'equity'"))
    assert plugins.load_plugin(PLUGIN).products[0].type == "equity"
    hashed("house/libpricer.so.1", "once")
    plugins.load_plugin(PLUGIN)
    hashed("house/libpricer.so.1", "twice")
    with pytest.raises(RuntimeError, match="restart Python"):
        plugins.load_plugin(PLUGIN)
