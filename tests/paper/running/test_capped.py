import time

from aotd_paper.running.capped import within_memory


def fill_memory(megabytes):
    filled = b"x" * megabytes * 10**6
    time.sleep(0.5)
    return len(filled)


def test_the_memory_cap():
    assert within_memory(2000, fill_memory, 1) == 10**6
    assert within_memory(400, fill_memory, 500) is None
