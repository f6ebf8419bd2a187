"""The fault run of benchmarks/faults.py, cut to one fault of each kind."""

from benchmarks import faults


def test_each_upload_ends_with_one_correct_result_and_is_delivered(backend, request, tmp_path):
    server, kinds = (request.getfixturevalue("postgres"), 6) if backend == "postgres" else (None, 5)
    hasty = {"worker_silence_s": 2, "store_timeout_s": 1, "delivery_timeout_s": 1}
    outcome = faults.run(tmp_path, server, 4 * kinds, kinds, seed=0, **hasty)
    assert outcome.violations == []
    assert len(outcome.faults) == kinds
    assert outcome.statuses["completed"] + outcome.statuses["inconclusive"] == 4 * kinds
