"""Sun, Chen and Cheng: patterns against direction, and the fit of the shear profile."""

METHODS = ()
