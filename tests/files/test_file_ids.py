import pytest

from netcensus import InputError
from netcensus.adapters.files.ids import read_ids


def read(folder, content):
    (folder / "ids.txt").write_bytes(content.encode())
    return read_ids(folder / "ids.txt")


@pytest.mark.parametrize(
    "content",
    [
        "12\n007\n12\n7",
        '\ufeff# frame\r\n"12"\r\n\r\n 007 \r\n7\r\n',
        "Our sample\nuser_id\n12\n007\n7\n",
        "Konto\n12\n007\n7\n",
        "name;id\nAnn Lee;12\nbob;007\nal;7\n",
        ",id\n0,12\n1,007\n2,7\n",
        ",0\n0,12\n1,007\n2,7\n",
        "12 ann\n007 bob\n7 al\n",
        "12,\n007,\n7,\n",
    ],
)
def test_usual_forms_give_distinct_ids_in_order(tmp_path, content):
    assert read(tmp_path, content) == ["12", "007", "7"]


@pytest.mark.parametrize("header", ["", "handle\n", "Accounts to sample\n"])
def test_names(tmp_path, header):
    assert read(tmp_path, header + "ann\nuser\nzoë\n") == ["ann", "user", "zoë"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no IDs"),
        ("id\n", "holds no IDs"),
        ("1\n1.2E+17\n", "line 2: .* rounded"),  # field failure 30
        ("1,001\n2,002\n", "line 1: .* thousands"),
        ("1,2,3,4\n", "line 1: it is unclear"),
        ("0,12\n1,13\n", "line 1: it is unclear"),
        ("1\n2\n3,4\n", "line 3: .* more than one value"),
    ],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
