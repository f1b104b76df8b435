"""Errors that the user can mend."""


class UserError(Exception):
    """The command line prints it as it is, with no traceback. It names the cause and the fix."""
