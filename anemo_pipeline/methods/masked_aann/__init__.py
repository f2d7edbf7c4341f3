"""Our auto-associative network, which reconstructs each sensor with its own reading hidden."""

from anemo_pipeline.methods.masked_aann.method import MaskedAann

METHODS = (MaskedAann,)
