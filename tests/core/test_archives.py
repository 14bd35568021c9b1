"""Records that come zipped, or with their data in pieces."""

import io
import zipfile

import numpy as np
import pytest

from desat.core.errors import DesatError
from desat.core.records.discovery import contents_of
from desat.core.records.formats import limits
from desat.core.records.formats.reader import read
from desat.core.records.formats.writer import write
from tests.builders import CFG, CURRENT, DAT, files, mutated


def packed(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def archive_at(path, members):
    path.write_bytes(packed(members))
    return path


@pytest.mark.parametrize("name", ["a.zip", "A.ZIC"])
def test_one_record_opens_in_memory_with_the_checksum_of_its_files(tmp_path, name):
    path = archive_at(tmp_path / name, {"in/r.CFG": CFG, "in/r.dat": DAT, "in/r.hdr": "note", "__MACOSX/._r.cfg": "x"})
    record = read(path)
    assert (record.analog[0].values.tolist(), str(record.header)) == (CURRENT, "note")
    assert list(tmp_path.iterdir()) == [path]
    assert record.source.sha256 == read(files(tmp_path)).source.sha256


def test_several_records_are_named_by_their_paths_inside(tmp_path):
    path = archive_at(
        tmp_path / "a.zip", {"p.cfg": CFG, "p.dat": DAT, "../q.cfg": CFG.replace("Station", "Q"), "../q.dat": DAT}
    )
    with pytest.raises(DesatError, match="holds 2 records"):
        read(path)
    assert contents_of(path).records == [path / "p.cfg", path / "q.cfg"]
    assert read(path / "q.cfg").station == "Q"


def test_the_limit_applies_to_what_an_archive_expands_to(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 50_000)
    path = archive_at(tmp_path / "a.zip", {"r.cfg": CFG, "r.dat": DAT + " " * 100_000})
    assert path.stat().st_size < 1000
    with pytest.raises(DesatError, match=r"r\.dat: is larger than the limit"):
        read(path)


def test_a_folder_names_all_that_it_passes_over(tmp_path):
    files(tmp_path, hdr="note")
    archive_at(tmp_path / "a.zip", {"r.cfg": CFG, "r.dat": DAT, "inner.zip": "", "photo.jpg": ""})
    for name in ("lonely.dat", "notes.txt", "broken.zip"):
        (tmp_path / name).write_text("?")
    found = contents_of(tmp_path)
    assert found.records == [tmp_path / "a.zip", tmp_path / "r.cfg"]
    assert [path for path, _ in found.problems] == [str(tmp_path / "broken.zip")]
    names = ("inner.zip", "photo.jpg", "lonely.dat", "notes.txt")
    assert all(name in line for name, line in zip(names, found.passed_over, strict=True))


def test_data_in_pieces(tmp_path):
    path = files(tmp_path, d00=DAT[:17], D01=DAT[17:30], d02=DAT[30:])
    (tmp_path / "r.dat").unlink()
    assert read(path).analog[0].values.tolist() == read(tmp_path / "r.d02").analog[0].values.tolist() == CURRENT
    (tmp_path / "r.D01").unlink()
    with pytest.raises(DesatError, match=r"\.d01, is missing"):
        read(path)


def test_a_mutated_archive_is_read_rightly_or_refused(tmp_path):
    rng, whole, path, opened = np.random.default_rng(12), packed({"r.cfg": CFG, "r.dat": DAT}), tmp_path / "m.zip", 0
    for _ in range(500):
        path.write_bytes(mutated(rng, whole))
        try:
            record = read(path)
        except DesatError as error:
            assert "m.zip" in str(error)
            continue
        opened += 1
        assert record.analog[0].values.tolist() == CURRENT
    assert 5 < opened < 400


def test_an_export_never_replaces_the_archive(tmp_path):
    path = archive_at(tmp_path / "a.zip", {"r.cfg": CFG, "r.dat": DAT})
    with pytest.raises(DesatError):
        write(read(path), path / "r.cfg", overwrite=True)
    assert read(path).analog[0].values.tolist() == CURRENT
