"""Our own method: what each anemometer should read, given its neighbours."""

METHODS = ()
