"""A cached kernel follows an edit in any file that it reads."""

import os
import subprocess
import sys
from pathlib import Path

USER = """
import constants
from diag.kernels.jit import kernel
from helper import doubled

@kernel
def total():
    return doubled() + constants.OFFSET

print(total(), sum(total.stats.cache_hits.values()))
"""
HELPER = """
from constants import SIZE
from diag.kernels.jit import kernel

@kernel
def doubled():
    return {factor} * SIZE
"""


def test_an_edit_in_another_file_is_live_and_an_unchanged_kernel_is_not_compiled_again(tmp_path):
    def run(size, offset, factor):
        (tmp_path / "constants.py").write_text(f"SIZE, OFFSET = {size}, {offset}")
        (tmp_path / "helper.py").write_text(HELPER.format(factor=factor))
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
        return subprocess.check_output([sys.executable, "-B", "user.py"], cwd=tmp_path, env=environment).split()

    (tmp_path / "user.py").write_text(USER)
    assert run(1, 0, 2) == [b"2", b"0"]
    assert run(1, 0, 2) == [b"2", b"1"]
    assert run(5, 0, 2) == [b"10", b"0"]
    assert run(5, 100, 2) == [b"110", b"0"]
    assert run(5, 100, 3) == [b"115", b"0"]
    for pattern in ("*.nbc", "*.nbi"):  # A file that is cut short is made again.
        for file in tmp_path.rglob(pattern):
            file.write_bytes(file.read_bytes()[:100])
        assert run(5, 100, 3) == [b"115", b"0"]
