"""Running code in processes of its own."""

import subprocess
import sys
import textwrap
import time

import psutil
import pytest


def start(folder, code, prefix=(), **options):
    script = folder / "script.py"
    script.write_text(textwrap.dedent(code))
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return psutil.Popen([*prefix, sys.executable, str(script)], **streams, **options)


def run(folder, code, **options):
    process = start(folder, code, **options)
    output, errors = process.communicate(timeout=300)
    assert process.returncode == 0, errors
    return output


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def with_small_disk(folder, size):
    """A command prefix under which `folder` is a file system of this size, for it alone."""
    mount = f'mount -t tmpfs -o size={size} tmpfs "$0" && exec "$@"'
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, str(folder)]
    try:
        subprocess.run([*prefix, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this machine allows no private mounts")
    return prefix
