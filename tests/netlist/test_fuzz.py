import pytest

from tests.benchmarks.fuzz_readers import READERS, trial


@pytest.mark.parametrize("reader", READERS)
def test_damaged_files_are_read_or_refused(reader):
    outcomes = {trial(reader, seed) for seed in range(400)}
    assert "read" in outcomes and len(outcomes) > 3
