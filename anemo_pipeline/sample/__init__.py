"""The real met mast that `anemo demo` scores. Its credit and licence lie beside its files."""

from anemo_pipeline.sample.copying import SITE, copy_into

__all__ = ["SITE", "copy_into"]
