"""Token files and saved results."""

import pytest

from netcensus import Blocked, InputError
from netcensus.adapters.web.secret_files import read_token
from netcensus.adapters.web.settings import TokenSource
from netcensus.crawler.engine.status import read_result
from netcensus.crawler.result import Result
from netcensus.crawler.views.document import Population

RESULT = Result(method="exact", degree="in", population=Population(3, 3, 3, "all in é.txt"))
SAVED = RESULT.to_json()


def token(folder, data):
    (folder / "token").write_bytes(data)
    return read_token(TokenSource(file=folder / "token"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", ["a#b=", '"a#b=" \r\n', "# clé\r\n\r\n'a#b='\r\n# old\r\n"])
def test_a_token_as_saved(tmp_path, text, encoding):
    assert token(tmp_path, text.encode(encoding)) == "a#b="


def test_a_token_may_begin_like_a_comment(tmp_path):
    assert token(tmp_path, b"#abc\n") == "#abc"


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"one\ntwo", "token alone"), (b"caf\xe9", "ASCII"), (b"# paste it here\n", "is empty")],
)
def test_what_is_no_token_is_refused(tmp_path, data, message):
    with pytest.raises(Blocked, match=message):
        token(tmp_path, data)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_result_as_a_shell_saves_it(tmp_path, encoding):
    (tmp_path / "r.json").write_bytes(SAVED.replace("\n", "\r\n").encode(encoding))
    assert read_result(tmp_path / "r.json") == RESULT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SAVED.replace("\\u00e9", "é"), r"line \d+: .* legacy code page"),
        ("Crawling...\n" + SAVED, "line 1 is not valid JSON"),
        (SAVED.replace('"low": 3', '"low": 1e999'), "infinite"),
        (SAVED.replace('"low": 3', '"low": "few"'), "population.low"),
        ("[]", 'no "format"'),
    ],
    ids=range(5),
)
def test_a_damaged_result_is_refused_with_the_cause(tmp_path, text, message):
    (tmp_path / "r.json").write_bytes(text.encode("cp1252"))
    with pytest.raises(InputError, match=message):
        read_result(tmp_path / "r.json")
