import bz2
import gzip

import pyarrow as pa
import pytest

from chasepipe.errors import InputError
from chasepipe.files import text
from chasepipe.files.text import read_document

TEXT = 'city("Zürich").\nprice("5 €").\n'
SAVED = {
    "utf-8": TEXT.encode(),
    "utf-8 with a mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16-le": TEXT.encode("utf-16-le"),
    "utf-16-be": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "windows": TEXT.replace("\n", "\r\n").encode("cp1252"),
    "carriage returns": TEXT.replace("\n", "\r").encode(),
    "gzip in two members": gzip.compress(TEXT[:9].encode()) + gzip.compress(TEXT[9:].encode()),
    "bzip2 of utf-16": bz2.compress(TEXT.encode("utf-16")),
    "zstd": pa.compress(TEXT.encode(), "zstd", asbytes=True),
}


def read(tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    return read_document(tmp_path / "file").text


@pytest.mark.parametrize("saved", SAVED)
def test_the_text_does_not_depend_on_how_it_was_saved(tmp_path, saved):
    assert read(tmp_path, SAVED[saved]) == TEXT


@pytest.mark.parametrize(("declared", "actual"), [("ISO-8859-2", "iso-8859-2"), ("UTF-16", "utf-8")])
def test_an_xml_declaration_counts_unless_it_is_stale(tmp_path, declared, actual):
    document = f'<?xml version="1.0" encoding="{declared}"?><a>Łódź</a>'
    assert read(tmp_path, document.encode(actual)) == document


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(TEXT.encode(), mtime=0)[:-12], "gzip data is damaged"),
        ("é\nü\n".encode() + b"\xe9", "file:3: the byte 0xE9 is not valid in UTF-8"),
        (b"a\n\x81", "file:2: the byte 0x81"),
        ("город".encode("cp1251"), "not valid in UTF-8"),
        (b"PK\x03\x04", "zip archive"),
        (b"<?xml version='1.0' encoding='hex'?>", "unknown encoding hex"),
    ],
)
def test_what_cannot_be_decoded_is_refused(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)


def test_the_size_limit_counts_unpacked_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_DOCUMENT_BYTES", 1000)
    with pytest.raises(InputError, match="too large"):
        read(tmp_path, gzip.compress(b" " * 2000))
