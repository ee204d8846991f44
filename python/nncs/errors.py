"""What the package raises and warns of."""


class Error(Exception):
    """The base of the package's own exceptions."""


class InputError(Error, ValueError):
    """A spec, a network or an option is wrong. An error in a spec comes with its line and a caret."""


class SpecWarning(UserWarning):
    """What `nncsc` would print as a warning."""
