"""The released code, taken from git, for testing what it wrote and what it promised."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

FORMAT_1_COMMIT = "35f1fc8e28cb17f0bbe43590665744ee8e25b4d5"
REVIEW_COMMIT = "9dcf8226f43352328834c243409328e1c9918bb2"


class Release:
    def __init__(self, place, commit=FORMAT_1_COMMIT):
        command = ["git", "archive", commit, "anemo_pipeline", "docs"]
        try:
            archive = subprocess.check_output(command, cwd=Path(__file__).parents[1])
        except (OSError, subprocess.CalledProcessError):
            pytest.skip("needs a git clone with its history")
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(place, filter="data")
        self.place = place

    def python(self, *arguments):
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=self.place,
            env=os.environ | {"PYTHONPATH": str(self.place)},
            capture_output=True,
            encoding="utf-8",
            check=False,
        )

    def anemo(self, *arguments):
        return self.python("-m", "anemo_pipeline", *arguments)
