"""Running a script as a user would, in a process of its own."""

import os
import subprocess
import sys
import textwrap

PATIENCE_SECONDS = 120


def start_script(code, folder, *arguments, env=None, **options):
    script = folder / "script.py"
    script.write_text(textwrap.dedent(code))
    return subprocess.Popen(
        [sys.executable, "-u", script, *map(str, arguments)],
        cwd=folder,
        env={**os.environ, **(env or {})},
        text=True,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options},
    )


def finish(process):
    """What the script printed. It must end, and without an error."""
    with process:
        try:
            printed, errors = process.communicate(timeout=PATIENCE_SECONDS)
        finally:
            process.kill()
    assert process.returncode == 0, errors
    return printed


def run_script(code, folder, *arguments, **options):
    return finish(start_script(code, folder, *arguments, **options))
