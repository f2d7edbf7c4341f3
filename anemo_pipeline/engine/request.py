"""What a run is asked to bring up to date, and what it reports back."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from anemo_pipeline.store.manifest import SiteState

FILE_ASSETS = (
    "raw_files",
    "filtered",
    "normalized",
    "model_residuals",
    "weighted_residuals",
    "figures_of_merit",
    "labels",
)
# Each asset needs all those before it.
ASSET_ORDER = (
    *(*FILE_ASSETS[:3], "models", *FILE_ASSETS[3:]),
    *("verdicts", "handover", "warehouse", "report"),
)


@dataclass(frozen=True)
class Request:
    """Everything up to the asset `through`, for some files or for all.

    A window reaches across files, so all of a requested file's site is read. Results of
    that site which are stored already are kept up to date too, so old and new never mix.
    """

    through: str = ASSET_ORDER[-1]
    files: frozenset[str] | None = None

    @classmethod
    def for_assets(cls, assets: Collection[str], files: frozenset[str] | None) -> "Request":
        """An asset that is not partitioned stands on every file."""
        through = max(assets, key=ASSET_ORDER.index)
        return cls(through, files if through in FILE_ASSETS else None)

    def includes(self, asset: str) -> bool:
        return ASSET_ORDER.index(asset) <= ASSET_ORDER.index(self.through)

    @property
    def complete(self) -> bool:
        return self.files is None and self.includes("verdicts")


@dataclass
class SiteResult:
    """`recomputed` lists files by asset; for an asset without partitions, the site."""

    state: SiteState
    recomputed: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    problem: str | None = None


SiteJob = Callable[[SiteState], SiteResult]
