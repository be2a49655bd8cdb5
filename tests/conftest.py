import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def datasets():
    """The folder of public data sets, which are not ours to ship."""
    folder = os.environ.get("CPMODEL_DATASETS")
    if not folder:
        pytest.skip("set CPMODEL_DATASETS to the folder of public data sets")
    return Path(folder)


@pytest.fixture(scope="session")
def cases():
    """The folder of small synthetic scenarios with exact answers."""
    return Path(__file__).parent / "cases"
