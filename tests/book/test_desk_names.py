from tests.sample import trade


def test_names_that_were_probably_not_meant_are_refused(problems, read_job):
    names = ("Rates", "RATES", "FX spot", "fx_spot", "NA", "null")
    trades = [trade(trade_id=name, desk=name) for name in names]
    assert [message.partition(";")[0] for *_, message in problems(trades)] == [
        "'FX spot' and 'fx_spot' differ only by case or spacing",
        "'RATES' and 'Rates' differ only by case or spacing",
        "'null' looks like a missing name",
    ]
    inputs = read_job(trades, {"trades": 'confirmed = ["FX spot", "RATES", "null"]'})
    assert (len(inputs.book.desks), inputs.record.warnings) == (6, [])
