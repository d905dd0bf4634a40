from pathlib import Path

import pytest

from tests.traces.made_up import fates, read_log

EXPORT = (Path(__file__).parent / "logs" / "pingplotter-a.csv").read_text(encoding="utf-8-sig")


@pytest.mark.parametrize(
    "text",
    [
        EXPORT,
        EXPORT.replace("Sample Information", "Sample Information\n# at home\n,1,2,3"),
        EXPORT.replace("Information", "Information,,,"),
        EXPORT.replace(",", ";").replace(".", ","),
        "\n".join(line.partition("Z,")[2] or line for line in EXPORT.split("\n")),
    ],
    ids=["as exported", "a heading", "from a spreadsheet", "semicolons", "no times"],
)
def test_the_target_is_read(tmp_path, text):
    assert fates(read_log(tmp_path, text)) == "18.2 19.4 x 18.8 21.6"


def test_a_hop_that_may_not_have_been_probed(tmp_path):
    with pytest.raises(ValueError, match=r"line 7: 'N/A.*--unread-lines"):
        read_log(tmp_path, EXPORT, host="192.0.2.2")
    assert fates(read_log(tmp_path, EXPORT, host="192.0.2.2", unread_lines="ignore")) == "3 3.2 3.3 3.4"


@pytest.mark.parametrize("row", ["3,00,18,20", "18.20"])
def test_rows_that_do_not_fit_the_route(tmp_path, row):
    with pytest.raises(ValueError, match="lists 3 hops, but line 6"):
        read_log(tmp_path, EXPORT.replace("3.00,18.20", row))
