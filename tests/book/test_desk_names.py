from tests.sample import trade


def test_names_that_were_probably_not_meant(read_job):
    names = ("Rates", "RATES", "FX spot", "fx_spot", "NA", "null")
    inputs = read_job([trade(trade_id=name, desk=name) for name in names])
    alike, missing = (own.message for own in inputs.record.warnings)
    assert alike.endswith("'FX spot' and 'fx_spot', 'RATES' and 'Rates'")
    assert missing.endswith(": 'null'")
