"""A real mast's first load: as one export, without the masked network, and as daily files."""

import gzip
import tempfile
from collections.abc import Mapping
from functools import partial
from itertools import groupby
from pathlib import Path

from anemo_pipeline.settings import SiteSettings
from benchmarks.measuring import Measure, anemo, paired, print_row


def run(scratch: Path, repeats: int, export: Path) -> None:
    """`export` is a gzipped CSV file whose lines start with an ISO date."""
    header, *lines = gzip.decompress(export.read_bytes()).splitlines(keepends=True)
    days = groupby(lines, lambda line: line[:10].decode())
    daily = {day: header + b"".join(rows) for day, rows in days}
    whole = {"export": header + b"".join(lines)}
    others = [name for name in SiteSettings().methods if name != "masked_aann"]
    as_one, without, as_days, demo = paired(
        repeats,
        partial(_first_load, scratch, whole),
        partial(_first_load, scratch, whole, f"methods = {others}"),
        partial(_first_load, scratch, daily),
        lambda: anemo("demo", "--data", tempfile.mkdtemp(dir=scratch)),
    )
    print_row("real mast, first load of one export", as_one)
    cost = f"with it, {as_one.seconds / without.seconds:.2f} times as long"
    print_row("the same without `masked_aann`", without, cost)
    equal = "the same verdicts" if as_days.result == as_one.result else "OTHER VERDICTS"
    print_row(f"the same as {len(daily)} daily files", as_days, equal)
    print_row("`anemo demo`", demo)


def _first_load(scratch: Path, files: Mapping[str, bytes], settings: str = "") -> Measure:
    with tempfile.TemporaryDirectory(dir=scratch) as root:
        site = Path(root, "raw", "mast")
        site.mkdir(parents=True)
        Path(root, "anemo.toml").write_text(settings)
        for name, content in files.items():
            (site / f"{name}.csv").write_bytes(content)
        measure = anemo("run", "--json", "--data", root)
        verdicts = "SELECT * EXCLUDE (file) FROM verdicts ORDER BY ALL"
        measure.result = anemo("sql", verdicts, "--format", "csv", "--data", root).result
    return measure
