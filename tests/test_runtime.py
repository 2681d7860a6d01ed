import subprocess
import sys

KERNEL = """
def double(number):
    return 2 * number

def quadruple(number):
    return double(double(number))
"""
USE = """
import toy_kernel
from cpmodels.runtime import compiled
from decomposition import Deadline

deadline, wall = Deadline(), Deadline()
answer = compiled.run(toy_kernel.quadruple, 3, deadline=deadline)
print(answer, "on the clock" if deadline.elapsed > wall.elapsed / 2 else "off the clock")
"""


def test_a_kernel_is_compiled_once_and_says_so(tmp_path):
    (tmp_path / "toy_kernel.py").write_text(KERNEL)
    command = [sys.executable, "-c", USE]
    first, second = (
        subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True) for _ in range(2)
    )
    assert (first.stdout, first.stderr.count("compiling")) == ("12 off the clock\n", 1)
    assert (second.stdout, second.stderr) == ("12 on the clock\n", "")
