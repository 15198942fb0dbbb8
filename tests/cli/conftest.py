import contextlib
import io

import pytest

from trafficxr.cli import main
from trafficxr.io.sample import sample_path


@pytest.fixture(scope="session")
def sample_analysis(tmp_path_factory):
    """The folder that the command writes for the sample, and what it prints."""
    folder = tmp_path_factory.mktemp("analysis")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["analyze", str(sample_path()), "--out", str(folder)]) == 0
    return folder, printed.getvalue()
