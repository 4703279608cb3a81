"""The three ways in which work can fail, each with a message fit to show to a person."""


class StrongroomError(Exception):
    """An expected failure. Any other exception is a bug."""

    exit_status = 1


class Rejected(StrongroomError):
    """The request was understood and refused. Trying again will not help."""


class WrongUsage(StrongroomError):
    """The request, or the configuration, makes no sense as given."""

    exit_status = 2


class Unfinished(StrongroomError):
    """The work could not be finished now. Nothing was lost, and it can be tried again."""

    exit_status = 3
