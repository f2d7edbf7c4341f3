"""Run `anemo run` behind the page, so that exports and reports follow each decision."""

import subprocess
import sys
import threading
from pathlib import Path

from anemo_pipeline.store.folder import DataFolder

# Decisions come in bursts, and one run serves them all.
_PAUSE_S = 3.0
_COULD_NOT_RUN = 2


class Rescorer:
    def __init__(self, folder: DataFolder) -> None:
        # With -P, nothing is imported from the current folder.
        self._command: list[str | Path] = [
            sys.executable,
            "-P",
            "-m",
            "anemo_pipeline",
            "run",
            "--data",
            folder.root,
        ]
        self._asked = self._done = 0
        self._closing = threading.Event()
        self._one_at_a_time = threading.Lock()
        self.problem: str | None = None

    @property
    def busy(self) -> bool:
        return self._done < self._asked

    def ask(self) -> None:
        self._asked += 1
        threading.Thread(target=self._run_after_pause, args=[self._asked]).start()

    def finish(self) -> None:
        """Returns once every decision is applied."""
        self._closing.set()
        self._run()

    def _run_after_pause(self, number: int) -> None:
        if not self._closing.wait(_PAUSE_S) and number == self._asked:
            self._run()

    def _run(self) -> None:
        with self._one_at_a_time:
            if self.busy:
                asked = self._asked
                # In a session of its own, so that the Ctrl+C which closes the page spares it.
                run = subprocess.run(
                    self._command, capture_output=True, check=False, start_new_session=True
                )
                said = run.stderr.decode(errors="replace").strip().rpartition("\n")[2]
                worked = 0 <= run.returncode < _COULD_NOT_RUN
                self.problem, self._done = None if worked else f"The run failed. {said}", asked
