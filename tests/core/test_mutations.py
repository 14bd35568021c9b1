"""Whatever is done to a file, reading it ends in a sound record or in our own error."""

import numpy as np
import pytest

from desat.core.analysis import analyse
from desat.core.errors import DesatError
from desat.core.export.corrected import corrected_record
from desat.core.export.reply import correction_reply
from desat.core.records.formats.reader import read
from desat.core.records.formats.writer import write
from tests.builders import files, mutated


@pytest.mark.parametrize(
    ("suffix", "data_type"), [("cfg", "ASCII"), ("cfg", "BINARY"), ("cff", "ASCII"), ("cff", "FLOAT32")]
)
def test_mutated_files(tmp_path, suffix, data_type):
    rng, path = np.random.default_rng(11), tmp_path / f"m.{suffix}"
    write(read(files(tmp_path)), path, data_type=data_type)
    originals, opened = {part: part.read_bytes() for part in sorted(tmp_path.glob("m.*"))}, 0
    for round_number in range(400):
        victim = list(originals)[round_number % len(originals)]
        for part, data in originals.items():
            part.write_bytes(mutated(rng, data) if part == victim else data)
        try:
            record = read(path)
        except DesatError as error:
            assert "m." in str(error)
            continue
        opened += 1
        assert np.isfinite(record.time_s).all()
        assert (np.diff(record.time_s) >= 0).all()
        assert all(len(channel.values) == len(record.time_s) for channel in (*record.analog, *record.status))
        if opened % 5 == 0:
            analysis = analyse(record)
            assert correction_reply(analysis)["status"] in ("clean", "skipped")
            write(corrected_record(analysis), tmp_path / "again.cfg", overwrite=True)
            assert len(read(tmp_path / "again.cfg").time_s) == len(record.time_s)
    assert 40 < opened < 380
