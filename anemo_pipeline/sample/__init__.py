"""The real met mast that `anemo demo` scores. Its credit and licence lie beside its files."""

from anemo_pipeline.sample.copying import SITE, copy_into
from anemo_pipeline.sample.injected import CAPTION, INJECTED_SITE, inject_into

__all__ = ["CAPTION", "INJECTED_SITE", "SITE", "copy_into", "inject_into"]
