"""The makers whose tables are known. A new one is a line here, and a module if it has a header."""

from collections.abc import Sequence

from anemo_pipeline.ingest.formats import ammonit, campbell, kintech, lidars, nrg, windpro
from anemo_pipeline.ingest.formats.maker import Maker

MAKERS = (
    campbell.TOA5,
    Maker("Windographer export", "by Windographer"),
    Maker("Greenbyte export", "exported by Greenbyte"),
    windpro.METEO,
    windpro.TIME_SERIES,
    kintech.ATLAS,
    nrg.LOGR,
    nrg.SYMPHONIE_PRO,
    nrg.SYMPHONIE,
    ammonit.METEO_40,
    ammonit.METEO_32,
    campbell.WITHOUT_FIRST_LINE,
    lidars.WINDCUBE,
    lidars.WINDCUBE_V1,
    lidars.ZX,
)


def maker_of(opening: Sequence[str], names: Sequence[str]) -> Maker | None:
    return next((maker for maker in MAKERS if maker.wrote(opening, names)), None)
