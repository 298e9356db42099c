"""Marks that tests share."""

import pytest

# For a test that sets options which do nothing, or leaves runs unfinished, on purpose.
odd_on_purpose = pytest.mark.filterwarnings("ignore::dypy.ModelWarning")
