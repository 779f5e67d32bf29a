import pytest

from chasepipe.errors import InputError
from chasepipe.files.inputs import expand


@pytest.fixture(autouse=True)
def tree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["d/b.csv", "d/_a.csv", "d/k=1/c.csv", "d/_SUCCESS", "d/.b.csv.crc", "d/_temporary/0/x.csv"]
    for name in [*names, "x[1].csv", "x1.csv", "y[1]/a.csv", "blank/.keep", "delta/_delta_log/0.json"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("x")


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        (["d"], ["d/_a.csv", "d/b.csv", "d/k=1/c.csv"]),
        (["d/*"], ["d/_a.csv", "d/b.csv", "d/k=1/c.csv"]),
        (["d/**/c.csv"], ["d/k=1/c.csv"]),
        (["x1.csv", "d/b.csv", "./d/b.csv"], ["d/b.csv", "x1.csv"]),
        (["x[1].csv"], ["x[1].csv"]),
        (["x[12].csv"], ["x1.csv"]),
        (["y[1]/*.csv"], ["y[1]/a.csv"]),
        (["blank/.keep"], ["blank/.keep"]),
    ],
)
def test_paths_expand_to_sorted_files(paths, expected):
    assert [file.location for file in expand(paths)] == expected


def test_a_file_knows_the_folders_below_what_was_given():
    assert [expand([path])[-1].folders for path in ("d", "d/*/*.csv", "d/k=1")] == [("k=1",), ("k=1",), ()]


@pytest.mark.parametrize(
    ("path", "message"),
    [("e", "no such file"), ("d/*.nt", "no file matches"), ("blank", "no files"), ("delta", "Delta table")],
)
def test_a_path_without_usable_files_is_an_error(path, message):
    with pytest.raises(InputError, match=message):
        expand(["d", path])
