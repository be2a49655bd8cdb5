import os

import pytest

from cpmodel.errors import InputError
from cpmodel.studies.batches.jobs import run_jobs
from cpmodel.studies.batches.processes import Failure


def test_a_job_that_raises_prints_or_dies_spares_the_others():
    def job(number):
        print("chatter")
        if number == 1:
            os._exit(7)
        return 6 // (3 - number)

    assert dict(run_jobs(job, range(5), workers=1)) == {
        0: 2,
        1: Failure("its process died with exit status 7"),
        2: 6,
        3: Failure("ZeroDivisionError: integer division or modulo by zero"),
        4: -6,
    }


def test_no_workers_is_refused():
    with pytest.raises(InputError, match="workers is 0"):
        run_jobs(abs, [1], workers=0)
