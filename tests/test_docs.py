import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_validators_page_names_only_tests_that_exist():
    code = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    named = set(re.findall(r"\btest_\w+", (ROOT / "docs" / "validation.md").read_text()))
    assert named
    assert named - set(re.findall(r"def (test_\w+)", code)) == set()
