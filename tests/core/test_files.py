import pytest

from chartscan import InputError
from chartscan._core.files import read_text, read_toml, write_atomically


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    def pieces():
        yield b"half"
        raise OSError(28, "No space left on device")

    path = tmp_path / "report.json"
    path.write_text("old")
    with pytest.raises(InputError, match="No space"):
        write_atomically(path, pieces())
    assert [entry.name for entry in tmp_path.iterdir()] == ["report.json"]
    assert path.read_text() == "old"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_text_as_editors_save_it(tmp_path, encoding):
    path = tmp_path / "limits.toml"
    path.write_bytes('name = "УЭИТ"\r\nformat = 1\r\n'.encode(encoding))
    assert read_text(path, "limits file") == 'name = "УЭИТ"\nformat = 1\n'


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "does not exist"), (b"", "empty"), (b"a\n\xd3\xdd", "line 2")]
)
def test_an_unreadable_file_names_its_cause(tmp_path, content, cause):
    path = tmp_path / "limits.toml"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(path, "limits file")


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("a = 1\nmhz = 1,8\n", "decimal point"),
        ('artwork = "C:\\Users\\card.png"\n', "single quotes"),
        ("name = \u201ccard\u201d\n", "straight quotes"),
        ("[part]\na = 1\n[[part]]\n", "two brackets"),
        ("kind = rect\n", "in quotes"),
    ],
)
def test_a_usual_slip_in_toml_is_given_its_cure(tmp_path, text, cure):
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cure):
        read_toml(tmp_path / "a.toml", "file")
