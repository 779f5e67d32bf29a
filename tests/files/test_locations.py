import os
import pickle
import subprocess
import sys

import pytest

from chasepipe.engines import open_engine
from chasepipe.errors import ChasepipeError, InputError
from chasepipe.files import locations as loc

AWKWARD = ["a b", "50%", "a%20b", "#1", "[x] {y}", "why?*", "ü+&='"]


@pytest.fixture(params=["path", "file", "s3"])
def root(request, tmp_path):
    if request.param == "s3":
        return request.getfixturevalue("s3") + "/root"
    folder = tmp_path / "ro ot"
    return folder.as_uri() if request.param == "file" else str(folder)


def test_files_are_written_listed_copied_and_removed(root):
    assert not loc.exists(root)
    assert loc.list_files(root) == loc.list_names(root) == []
    for name in AWKWARD:
        loc.write_bytes(loc.join(root, name, "x.gz"), name.encode())
    files = loc.list_files(root)
    assert [(f.relative, f.size) for f in files] == sorted((f"{n}/x.gz", len(n.encode())) for n in AWKWARD)
    assert all(f.modified_ns == loc.file_info(f.location).modified_ns > 0 for f in files)
    assert loc.list_names(root) == sorted(AWKWARD)
    assert loc.is_folder(root)
    assert not loc.is_folder(files[0].location)
    for file in files:
        copy = loc.join(root, "copies", file.relative)
        loc.link_or_copy(file.location, copy)
        loc.remove_file(file.location)
        assert loc.read_bytes(copy).decode() == loc.name(loc.parent(copy))
    loc.remove_file(files[0].location)
    for _ in range(2):
        loc.remove_folder(root)
        assert not loc.exists(root)


def test_replace_leaves_only_the_new_content(root):
    target = loc.join(root, "pointer")
    loc.replace_bytes(target, b"a long first text")
    loc.replace_bytes(target, b"second")
    assert loc.list_names(root) == ["pointer"]
    with loc.open_read(target) as file:
        file.seek(3)
        assert file.read() == b"ond"


def test_a_missing_file_is_bad_input(root):
    with pytest.raises(InputError, match="absent: cannot read: No such file") as caught:
        loc.read_bytes(loc.join(root, "absent"))
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_keys_are_literal_and_files_cross_file_systems(s3, s3_server, tmp_path):
    (tmp_path / "f").write_bytes(b"data")
    loc.link_or_copy(str(tmp_path / "f"), f"{s3}/a%20b #?/f")
    listed = s3_server.list_objects_v2(Bucket=s3.removeprefix("s3://"))["Contents"]
    assert [each["Key"] for each in listed] == ["a%20b #?/f"]
    assert [file.relative for file in loc.list_files(s3.replace("s3:", "s3a:"))] == ["a%20b #?/f"]


def test_a_missing_bucket_is_reported_without_the_secret(s3):
    with pytest.raises(ChasepipeError, match="s3://no-bucket/x: cannot write") as caught:
        loc.write_bytes("s3://dummy-key:dummy-secret@no-bucket/x", b"")
    assert "dummy-secret" not in str(caught.value)


def test_local_listing_survives_loops_and_shows_broken_links(tmp_path):
    (tmp_path / "f").touch()
    (tmp_path / "loop").symlink_to(tmp_path)
    (tmp_path / "broken").symlink_to("nowhere")
    assert [file.relative for file in loc.list_files(str(tmp_path))] == ["broken", "f"]


def test_linking_twice_leaves_the_first_source_alone(tmp_path):
    first, second, target = (str(tmp_path / name) for name in "abc")
    for source in first, second:
        loc.write_bytes(source, source.encode())
        loc.link_or_copy(source, target)
        assert os.path.samestat((tmp_path / "c").stat(), loc.local_path(source).stat())
    assert loc.read_bytes(first) == first.encode()


@pytest.mark.parametrize(
    ("location", "polars", "spark"),
    [
        ("/a b/50%", "/a b/50%", "file:///a b/50%"),
        ("file:///a%20b", "/a b", "file:///a b"),
        ("file:/a", "/a", "file:///a"),
        ("s3://b/k", "s3://b/k", "s3a://b/k"),
        ("S3A://b/k", "s3://b/k", "s3a://b/k"),
        ("hdfs://name:8020/k", None, "hdfs://name:8020/k"),
        ("hdfs:///k", None, "hdfs:///k"),
        ("gs://b/k", "gs://b/k", "gs://b/k"),
        ("abfss://c@a.example/k", "abfss://c@a.example/k", "abfss://c@a.example/k"),
    ],
)
def test_spellings(location, polars, spark):
    assert (loc.for_polars(location), loc.for_spark(location)) == (polars, spark)


def test_relative_paths_become_absolute(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert loc.absolute("./a/../b/") == str(tmp_path / "b")
    assert loc.for_spark("~x") == f"file://{tmp_path}/~x"


@pytest.mark.parametrize("location", ["ftp://host/x", "file://host/x", "s3://", "s3://key:se/cret@b/x", ""])
def test_bad_locations_are_refused(location):
    with pytest.raises(InputError) as caught:
        loc.absolute(location)
    assert "cret" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "clean"),
    [
        ("read s3://key:secret@bucket/a@b now", "read s3://bucket/a@b now"),
        ("s3a://key:se/cr+et@bucket/k", "s3a://bucket/k"),
        ("s3a://key:123/cr+et@bucket/k", "s3a://bucket/k"),
        ("https://token@host/x", "https://host/x"),
        ("https://me:p@ss@host/x", "https://host/x"),
        ("abfss://c@a.example/x?sv=1&sig=abc%3D&se=2", "abfss://c@a.example/x?sv=1&sig=***&se=2"),
        ("sc://host:15002/;token=abc;use_ssl=true", "sc://host:15002/;token=***;use_ssl=true"),
        ("https://h/k?X-Amz-Signature=abc", "https://h/k?X-Amz-Signature=***"),
        ("hdfs://name:8020/home/a@b", "hdfs://name:8020/home/a@b"),
        ("/data/a:b@c", "/data/a:b@c"),
    ],
)
def test_redact(text, clean):
    assert loc.redact(text) == clean


def test_local_stores_need_no_heavy_import(tmp_path):
    program = (
        "import sys, chasepipe.store as s\n"
        "with s.Draft(sys.argv[1]) as draft: s.verify(draft.commit({}))\n"
        "print({'pyarrow', 'polars', 'pyspark'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True) == "set()\n"


def round_trip(engine, folder):
    engine.write_parquet(engine.table({"n": [1, 2]}), folder)
    files = [file.location for file in loc.list_files(folder) if file.relative.endswith(".parquet")]
    assert files
    for paths in [folder], files:
        assert sorted(engine.rows(engine.read_parquet(paths, n="id"))) == [(1,), (2,)]


def test_engines_keep_awkward_paths(engine, tmp_path):
    round_trip(engine, (tmp_path / " ".join(AWKWARD)).as_uri())


@pytest.mark.spark
def test_spark_work_folder_may_be_an_awkward_uri(spark, tmp_path):
    from chasepipe.engines.spark.engine import SparkEngine

    work = tmp_path / " ".join(AWKWARD)
    with SparkEngine(spark, work.as_uri()) as engine:
        assert engine.rows(engine.materialize(engine.table({"n": [1]}))) == [(1,)]
        assert list(work.rglob("*.parquet"))
    assert not list(work.iterdir())


@pytest.mark.parametrize("name", ["plain", *AWKWARD])
def test_polars_on_s3(s3, name):
    with open_engine("polars") as engine:
        round_trip(engine, f"{s3.replace('s3:', 's3a:')}/{name}/arity=1")


def test_polars_through_pyarrow(s3):
    """Credentials in the URI take the way that HDFS takes."""
    with open_engine("polars") as engine:
        round_trip(engine, s3.replace("//", "//dummy-key:dummy-secret@") + "/t")
