import random
import zlib

import pytest

from chasepipe.files import locations as loc
from chasepipe.store import Draft, open_version, verify
from chasepipe.store.verify import TAIL_BYTES, describe
from tests.store.writers import FILES, write


def found(version):
    return [(problem.path, problem.kind) for problem in verify(version)]


def test_missing_surplus_and_damaged_files(store):
    version = write(store, "one")
    assert version.manifest["files"][FILES[0]]["crc32"] == f"{zlib.crc32(b'one'):08x}"
    loc.remove_file(loc.join(version.path, "_state/b"))
    loc.write_bytes(loc.join(version.path, "extra"), b"")
    for content in b"One", b"on", b"", b"+one":
        loc.write_bytes(loc.join(version.path, FILES[0]), content)
        assert found(version) == [("_state/b", "missing"), ("extra", "surplus"), (FILES[0], "damaged")]


def test_an_edited_manifest(tmp_path):
    write(tmp_path, "one")
    manifest = tmp_path / "current/manifest.json"
    manifest.write_text(manifest.read_text().replace('"one"', '"two"'))
    assert found(open_version(str(tmp_path))) == [("manifest.json", "damaged")]


def test_the_smallest_files_are_read_whole_within_the_budget(tmp_path):
    for name, size in ("a", 300_000), ("b", 200_000), ("c", 10):
        (tmp_path / name).write_bytes(bytes(size))
    entries = describe(loc.list_files(str(tmp_path)), 250_000)
    assert [entries[name]["checked"] for name in "abc"] == [TAIL_BYTES, 200_000, 10]


def test_a_flipped_bit_is_found_in_what_an_engine_wrote(engine, tmp_path):
    """Polars' files are read whole at the commit. Spark's are not, but their pages carry checksums."""
    numbers = random.Random(7)
    with Draft(str(tmp_path)) as draft:
        frame = engine.table({"n": [numbers.getrandbits(63) for _ in range(60_000)]}, n="int")
        engine.write_parquet(frame, loc.join(draft.path, "facts"))
        version = draft.commit({}, read_whole=engine.name == "polars")
    assert found(version) == []
    assert all(path.endswith(".parquet") for path in version.manifest["files"])
    path, entry = max(version.manifest["files"].items(), key=lambda item: item[1]["size"])
    assert (entry["checked"] == entry["size"]) == (engine.name == "polars")
    file = tmp_path / "current" / path
    whole = file.read_bytes()
    for place in 1000, len(whole) // 3, len(whole) - 20:
        file.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        assert found(version) == [(path, "damaged")]


@pytest.mark.parametrize("engine_name", ["polars"])
def test_pages_are_decoded_on_s3(engine, s3):
    with Draft(s3) as draft:
        frame = engine.table({"n": [hash((n, 1)) for n in range(60_000)]}, n="int")
        engine.write_parquet(frame, draft.path)
        version = draft.commit({})
    assert found(version) == []
    (path,) = version.manifest["files"]
    whole = loc.read_bytes(loc.join(version.path, path))
    loc.write_bytes(loc.join(version.path, path), whole[:4] + bytes(100) + whole[104:])
    assert found(version) == [(path, "damaged")]
