"""What happens to a data folder: new files, a killed run, a full disk."""

import errno
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from anemo_pipeline_tests.masts import simulate_mast, write_daily, write_file

# Dies without clean-up just before the nth file is opened, renamed or deleted in the folder,
# or the nth connection to Dagster's storage. A count gives the same point on any machine.
DYING_RUN = """
import os, signal, sys
from anemo_pipeline.defs.launch import run_refresh
from anemo_pipeline.store.folder import DataFolder

root, last, seen = sys.argv[1], int(sys.argv[2]), 0

def count(event, arguments):
    global seen
    if event in ("open", "os.rename", "os.remove", "sqlite3.connect") and root in str(arguments[0]):
        seen += 1
        if seen == last:
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

sys.addaudithook(count)
run_refresh(DataFolder(root))
print(seen)
"""


def change_files(folder):
    write_daily(folder, "ridge", simulate_mast(23)[22 * 144 :])
    (folder.raw / "ridge/2024-01-17.csv").unlink()
    write_file(folder, "coast/export.csv", simulate_mast(20, seed=1))


def dying_run(folder, at_step):
    command = [sys.executable, "-c", DYING_RUN, str(folder.root), str(at_step)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@contextmanager
def disk_full_after(writes):
    write_bytes, written = Path.write_bytes, []

    def until_full(path, content):
        written.append(path)
        if len(written) <= writes:
            return write_bytes(path, content)
        write_bytes(path, content[:10])
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "write_bytes", until_full)
        yield
