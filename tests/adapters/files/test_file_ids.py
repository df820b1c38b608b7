import pytest
from hypothesis import given
from hypothesis import strategies as st

from netcensus import InputError
from netcensus.adapters.files.ids import read_ids


def read(folder, content, encoding="utf-8"):
    (folder / "ids.txt").write_bytes(content.encode(encoding))
    return read_ids(folder / "ids.txt").ids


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


@pytest.mark.parametrize("header", ["", "id\n"])
def test_a_decimal_comma_is_no_separator(tmp_path, header):
    with pytest.raises(InputError, match=r"'1,2E\+17' .* rounded"):
        read(tmp_path, header + "1,2E+17\n1,3E+17\n")


def test_a_header_shows_that_a_comma_is_a_separator(tmp_path):
    assert read(tmp_path, "id,followers\n1,200\n2,300\n") == ["1", "2"]


def test_a_legacy_code_page_matters_only_in_the_ids(tmp_path):
    assert read(tmp_path, "# é\nname;id\nZoë;12\nRené;7\n", "cp1252") == ["12", "7"]
    with pytest.raises(InputError, match=r"line 2: .* legacy code page"):
        read(tmp_path, "ann\nzoë\n", "cp1252")


@given(
    st.lists(st.integers(0, 2**70).map(str), min_size=2, max_size=6),
    st.sampled_from(["{}", '"{}"', " {} ", '="{}"']),
    st.sampled_from(
        [("", "{}"), ("# é\n", "{}\n"), ("Ma liste é\nid\n", "{}"), ("nom;id\n", "é;{}")]
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_ids_read_back_however_saved(tmp_path_factory, ids, cell, form, encoding, newline):
    text = form[0] + "".join(form[1].format(cell.format(each)) + "\n" for each in ids)
    found = read(tmp_path_factory.getbasetemp(), text.replace("\n", newline), encoding)
    assert found == list(dict.fromkeys(ids))


@given(st.text('01aid ,;\t"#%\n\r.=E+', max_size=30))
def test_any_text_gives_ids_or_a_refusal(tmp_path_factory, content):
    try:
        ids = read(tmp_path_factory.getbasetemp(), content)
    except InputError as error:
        assert "ids.txt" in str(error)
    else:
        assert ids
        assert all(each and each == each.strip() for each in ids)


@pytest.mark.parametrize(("ids", "warned"), [(["ann", "bob"], True), (["12", "7"], False)])
def test_a_repeat_of_the_header_is_named_where_it_could_be_an_account(tmp_path, ids, warned):
    (tmp_path / "ids.txt").write_text("".join(f"user\n{key}\n" for key in ids))
    found = read_ids(tmp_path / "ids.txt")
    assert found.ids == ids
    assert ["line 3: 'user' was skipped" in each for each in found.warnings] == [True] * warned
