"""Marks that tests share."""

import os
import sys

import pytest

# For a test that sets options which do nothing, or leaves runs unfinished, on purpose.
odd_on_purpose = pytest.mark.filterwarnings("ignore::dypy.ModelWarning")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits, signals or /proc")
unsanitized = pytest.mark.skipif("ASAN_OPTIONS" in os.environ, reason="the sanitizer takes memory of its own")
