import pytest

from tests.benchmarks.fuzz_readers import READERS, trial

#: These read three files for each trial.
FEWER = {"eigenmodes": 100, "palace_modes": 100}


@pytest.mark.parametrize("reader", READERS)
def test_damaged_files_are_read_or_refused(reader):
    outcomes = {trial(reader, seed) for seed in range(FEWER.get(reader, 400))}
    assert "read" in outcomes and len(outcomes) > 3
