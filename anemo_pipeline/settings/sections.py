"""The sections of anemo.toml and site.toml. Each method brings its own."""

from datetime import time as time_of_day
from typing import TYPE_CHECKING, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    HttpUrl,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    create_model,
    field_validator,
    model_validator,
)

from anemo_pipeline.ingest import InputSettings
from anemo_pipeline.methods.conditions import ConditionSettings
from anemo_pipeline.methods.diagnosis.settings import VerdictSettings
from anemo_pipeline.methods.ensemble.methods import Ensemble, SectorRatio
from anemo_pipeline.methods.handover.settings import (
    InSituSettings,
    ShadowSettings,
    SummarySettings,
    UncertaintySettings,
)
from anemo_pipeline.methods.masked_aann.method import MaskedAann
from anemo_pipeline.methods.method import Method
from anemo_pipeline.methods.registry import METHODS, AnyLabeller, AnyMethod
from anemo_pipeline.options import LoggerTime, Options
from anemo_pipeline.phrases import did_you_mean


class BaselineSettings(Options):
    """Used where the site has no baseline/ folder. `end` is exclusive."""

    start: LoggerTime | None = None
    end: LoggerTime | None = None
    days: PositiveInt = 90
    days_after_replacement: PositiveInt = 30
    """For masked_aann alone. It has no meaning for sector_ratio or the verdict."""

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise ValueError("end must be later than start")
        return self


class Replaced(Options):
    sensor: str
    time: LoggerTime


class ScheduleSettings(Options):
    time: time_of_day = time_of_day(2, 0)
    timezone: str = "UTC"

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError('use a zone name such as "Europe/Dublin"') from None
        return name


class AlertSettings(Options):
    webhook_url: HttpUrl | None = None
    attempts: PositiveInt = 3
    """In all, after a lost connection, a timeout, or an answer of 408, 429 or 5xx."""
    timeout_s: PositiveFloat = 10.0
    format: Literal["auto", "json", "teams"] = "auto"
    """What is posted. auto is teams for an address of Microsoft's, else json."""


class CheckSettings(Options):
    """When Dagster's asset checks warn."""

    min_coverage_pct: NonNegativeFloat = 90.0
    max_validation_rmse_m_s: NonNegativeFloat = 0.6


class WorkerSettings(Options):
    """Where the work is done. No setting here changes a result."""

    processes: NonNegativeInt = 0
    """0 uses every core when there is enough work to pay for starting the processes."""
    dask_scheduler: str | None = None
    """Such as "tcp://host:8786". Its workers must see the data folder at the same path."""
    dask_timeout_s: PositiveFloat = 30.0


class StoreSettings(Options):
    keep_snapshots_hours: NonNegativeFloat = 24.0
    """How long a SQL session that is open across a run can still read the row-level views."""


class _GeneralSettings(Options):
    methods: tuple[str, ...] = tuple(METHODS)
    caption: str | None = None
    """A few sentences on the site, for the top of its pages."""
    quiet_after_days: NonNegativeFloat = 3.0
    """A site with no newer row is quiet. 0 turns the check off, as for an ended campaign."""
    input: InputSettings = InputSettings()
    baseline: BaselineSettings = BaselineSettings()
    replaced: tuple[Replaced, ...] = ()
    """Each of these sensors is judged afresh from its time on."""
    conditions: ConditionSettings = ConditionSettings()
    verdicts: VerdictSettings = VerdictSettings()
    tower_shadow: ShadowSettings = ShadowSettings()
    insitu: InSituSettings = InSituSettings()
    summary: SummarySettings = SummarySettings()
    uncertainty: UncertaintySettings = UncertaintySettings()

    @field_validator("methods")
    @classmethod
    def _are_known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in METHODS:
                raise ValueError(f'"{name}" is no method. {did_you_mean(name, list(METHODS))}')
        return names

    @property
    def members(self) -> list[str]:
        """Those of the ensemble's that are on. Named alone, it has both."""
        both = [SectorRatio.name, MaskedAann.name]
        named = [name for name in both if name in self.methods]
        return named or both * (Ensemble.name in self.methods)

    def labellers(self) -> list[AnyLabeller]:
        """Every method that is on. The ensemble is, whenever one of its members is."""
        on = {*self.methods, *self.members, *([Ensemble.name] if self.members else [])}
        return [one(getattr(self, name)) for name, one in METHODS.items() if name in on]

    def active_methods(self) -> list[AnyMethod]:
        """Those that score each window on its own."""
        return [one for one in self.labellers() if isinstance(one, Method)]

    def method(self, name: str) -> AnyMethod:
        method = METHODS[name](getattr(self, name))
        assert isinstance(method, Method), f"{name} has no steps of its own."
        return method


_METHOD_SECTIONS: dict[str, Any] = {
    name: (method.settings_class, method.settings_class()) for name, method in METHODS.items()
}
if TYPE_CHECKING:
    _WithMethodSections = _GeneralSettings
else:
    _WithMethodSections = create_model("Sections", __base__=_GeneralSettings, **_METHOD_SECTIONS)


class SiteSettings(_WithMethodSections):
    """What site.toml can say: the settings above, and a section named after each method."""


class FolderSettings(SiteSettings):
    """What anemo.toml can say: defaults for every site, and what concerns no one site."""

    schedule: ScheduleSettings = ScheduleSettings()
    alerts: AlertSettings = AlertSettings()
    checks: CheckSettings = CheckSettings()
    workers: WorkerSettings = WorkerSettings()
    store: StoreSettings = StoreSettings()
