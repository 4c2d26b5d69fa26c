from riskgrid.cli.parameters import settings_of


def test_a_list_can_be_typed_as_a_refusal_writes_it():
    pairs = ['confirmed = ["a", "b"]', "confirmed=c", "missing=-999", "decimal=,"]
    assert settings_of(pairs) == {"confirmed": ["a", "b", "c"], "missing": ["-999"], "decimal": ","}
