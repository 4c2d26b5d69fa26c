"""`black.c`, built for this processor. Needs gcc and glibc 2.35 or later."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

FLAGS = ("-O3", "-march=native", "-ffast-math")
WIDTHS = (256, 512)  # bits; the faster counts
PEAK_OPERATIONS = 2 * 96  # a round


def built(width: int) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(__file__).with_name("black.c")
        unit = f"{folder}/c.o"
        library = f"{folder}/c.so"
        subprocess.run(
            ["gcc", *FLAGS, f"-mprefer-vector-width={width}", "-fPIC", "-c", source, "-o", unit],
            check=True,
        )
        # Linked without fast maths, which would change this whole process's handling of subnormals.
        subprocess.run(["gcc", "-shared", unit, "-o", library, "-lmvec", "-lm"], check=True)
        loaded = ctypes.CDLL(library)
    loaded.european.argtypes = [ctypes.c_long] * 2 + [ctypes.c_void_p] * 7
    loaded.peak.argtypes = [ctypes.c_long, ctypes.c_double, ctypes.c_double]
    return loaded
