"""Several processes that fill one cache of kernels."""

import subprocess
import sys

from tests.support.processes import environment
from volserve.estimation.compiling import is_cold

# It prints the sum, and how many signatures it had to compile.
PROGRAM = """
import sys
from pathlib import Path
from volserve.estimation.numerics.compiled import cache_kernels_in, kernel

@kernel
def add(one, other):
    return one + other

cache_kernels_in(Path(sys.argv[1]))
print(add(eval(sys.argv[2]), 2), len(add.stats.cache_misses))
"""


def test_processes_at_once_compile_each_signature_once_and_keep_them_apart(tmp_path):
    (program := tmp_path / "program.py").write_text(PROGRAM)

    def printed(*numbers):
        commands = ([sys.executable, program, tmp_path / "kernels", each] for each in numbers)
        running = [subprocess.Popen(each, stdout=subprocess.PIPE, text=True, env=environment()) for each in commands]
        return [each.communicate()[0].split() for each in running]

    first = printed("1", "1", "0.5")
    assert ([total for total, _ in first], sum(int(misses) for _, misses in first)) == (["3", "3", "2.5"], 2)
    assert printed("1", "0.5") == [["3", "0"], ["2.5", "0"]]


def test_a_cache_is_cold_until_it_has_a_first_fits_kernels(tmp_path):
    assert is_cold(tmp_path)
    assert is_cold(tmp_path / "absent")
