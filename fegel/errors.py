"""The errors that users see. Each message names its cause and the way out."""


class FegelError(Exception):
    """Anything that fegel raises on purpose."""


class InputError(FegelError):
    """Bad input, or a design that is impossible."""


class SolverError(FegelError):
    """A solver did not converge, or cannot run on this machine."""
