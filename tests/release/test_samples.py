"""A file that the release read is read the same. One that it refused may become readable.

Expected values: `samples_747f2c8.json.xz`, which has the simulated files that the readers' tests
wrote at that commit, each with the `result` or `refusal` that `samples.py` got there.
"""

import csv
import hashlib
import io
import json
import lzma
from pathlib import Path

import pytest

from tests.release import samples

ARCHIVE = Path(__file__).with_name("samples_747f2c8.json.xz").read_bytes()
SAMPLES = json.loads(lzma.decompress(ARCHIVE))
READ = [name for name, sample in SAMPLES.items() if "result" in sample]
# The release guessed the wrong code page for these names. Beside each is what its file says.
GARBLED = {"Èeská spoøitelna": "Česká spořitelna", "행漑": "青松"}


def columns(text):
    return {name: cells for name, *cells in zip(*csv.reader(io.StringIO(text)), strict=True)}


def test_the_record_never_changes():
    assert hashlib.sha256(ARCHIVE).hexdigest()[:16] == "b5a4c816a660ecb9"


@pytest.mark.parametrize("name", [name for name in READ if "inspect" not in SAMPLES[name]])
def test_a_folder_is_read_the_same(tmp_path, name):
    released, present = SAMPLES[name]["result"], samples.read(SAMPLES[name], tmp_path)
    assert released.keys() <= present.keys()
    for kind, frame in released.items():
        if "institution" in frame:
            dtype, names = frame["institution"]
            frame = frame | {"institution": [dtype, [GARBLED.get(n, n) for n in names]]}
        first_columns = list(present[kind].items())[: len(frame)]
        assert first_columns == list(frame.items()), kind


@pytest.mark.parametrize("name", [name for name in READ if "inspect" in SAMPLES[name]])
def test_a_file_is_inspected_the_same(tmp_path, name):
    outcome = samples.inspect(SAMPLES[name], tmp_path)
    assert outcome.status == 0, outcome.err
    released, present = columns(SAMPLES[name]["result"]), columns(outcome.out)
    assert list(present.items())[: len(released)] == list(released.items())
