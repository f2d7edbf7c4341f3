"""Problems that the user can put right. Each message names the place and the remedy."""


class AnemoError(Exception):
    """The command cannot run. Shown as one sentence, without a traceback."""


class SettingsError(AnemoError):
    """A settings or metadata file is wrong."""


class UnreadableFileError(AnemoError):
    """One raw file cannot be read. It is rejected, and the others are still scored."""


class AmbiguousDatesError(UnreadableFileError):
    """The dates read both day-first and month-first; the site's other files may settle it."""


class NotLoggerDataError(UnreadableFileError):
    """The file is a note or a list that was never meant as measurements. It is ignored."""


class NoRowsError(NotLoggerDataError):
    """The file has a logger's header and no rows, as for a month in which nothing was logged."""
