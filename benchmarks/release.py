"""An earlier release's source, to run beside today's in the same environment."""

import os
import subprocess
import sys
import time
from pathlib import Path

ROOT, RELEASE = Path(__file__).parents[1], "88adc79"


def checked_out(commit: str, folder: Path) -> Path:
    folder.mkdir()
    subprocess.run(f"git archive {commit} | tar -xC {folder}", shell=True, check=True, cwd=ROOT)
    for source in (folder, ROOT):  # or one side might compile its modules on every start
        python(source, "-m", "compileall", "-q", "riskgrid", "kernels", "cluster")
    return folder


def python(source: Path, *arguments: object) -> str:
    """Its standard output."""
    paths = os.pathsep.join(str(source / name) for name in ("", "kernels", "cluster"))
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=source,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(done.stderr[-2000:])
    return done.stdout


def seconds_of(source: Path, *command: object) -> float:
    started = time.perf_counter()
    python(source, "-m", "riskgrid", *command)
    return time.perf_counter() - started


def with_the_same_models(job: Path) -> Path:
    """The release has only closed forms for Americans and barriers, and no key for them."""
    from riskgrid.demo.bank import CLOSED_FORMS

    text, named = job.read_text(), job.with_name(f"today-{job.name}")
    named.write_text(text if CLOSED_FORMS in text else CLOSED_FORMS + text)
    return named
