import pytest

from riskgrid.errors import Findings
from riskgrid.tables.table import Reader

DESKS = {
    "cp1252": ["Société Générale", "Müller"],
    "cp932": ["株式", "債券"],
    "cp949": ["주식운용", "채권운용"],
    "gb18030": ["股票交易", "固定收益", "衍生品"],
    "cp950": ["台積電", "國泰金控", "外匯"],
    "cp1251": ["Акции", "Облигации"],
}


@pytest.mark.parametrize("encoding", DESKS)
def test_a_guessed_code_page_shows_what_it_read(tmp_path, encoding):
    desks, findings = DESKS[encoding], Findings()
    (path := tmp_path / "t.csv").write_bytes("\n".join(["desk", *desks, ""]).encode(encoding))
    with Reader.of(path, "t").telling(findings) as reader:
        assert reader.whole().cells["desk"].to_list() == desks
    assert f"is read as {encoding}, which gives '{desks[0]}', '{desks[1]}'" in str(*findings.told())
