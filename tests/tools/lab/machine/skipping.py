"""When a test that cannot have its guest is skipped. In CI, a lab that cannot start fails it."""

import os
import unittest
from contextlib import contextmanager

from . import LabUnavailable, NotOffered

LAB_FAILED = 125


def is_reason_to_skip(error):
    return isinstance(error, NotOffered) or \
        isinstance(error, LabUnavailable) and not os.environ.get("CI")


def lacked_set_up(status, errors):
    """The same, told from the status and standard error of the `guest` command."""
    return status == LAB_FAILED and "make setup" in errors and not os.environ.get("CI")


@contextmanager
def needing_lab():
    try:
        yield
    except (LabUnavailable, NotOffered) as error:
        if not is_reason_to_skip(error):
            raise
        raise unittest.SkipTest(str(error)) from None
