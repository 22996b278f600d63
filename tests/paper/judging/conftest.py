import pytest


@pytest.fixture(autouse=True, scope="module")
def single_solves():
    """No test here looks at a time, so a short run need not be repeated."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("aotd_paper.running.timing.MOST_REPEATS", 1)
        yield
