from tests import sample


def test_a_limit_that_names_nothing_is_refused(tmp_path, problems):
    rows = ["Dsk,imcc,1", "Desk,imc,1", "Desk,var_99,-5", "Desk,var_99,5"]
    (tmp_path / "limits.csv").write_text("\n".join(["desk,measure,limit", *rows, ""]))
    found = problems([sample.trade()], more='limits = "limits.csv"')
    assert [place[1:3] for place in found] == [
        (2, "desk"),
        (3, "measure"),
        (4, "limit"),
        (5, "measure"),
    ]
    assert "did you mean Desk?" in found[0][3]


def test_a_figure_that_is_absent_is_not_within_its_limit(tmp_path, run_job):
    (tmp_path / "limits.csv").write_text("desk,measure,limit\nbank,ses,1e9")
    (limit,) = run_job([sample.trade()], more='limits = "../limits.csv"').summary()["limits"]
    assert (limit["value"], limit["breached"]) == (None, True)
