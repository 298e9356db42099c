__version__ = "0.4.0"
# The versions that draw the same numbers from a seed as this one, and whose checkpoints therefore resume as they are.
SAME_STREAMS = ("0.2.0", "0.3.0", "0.4.0")
# The earlier ones, whose checkpoints need `adopt_checkpoint=True`.
EARLIER_STREAMS = ("0.1.0", "0.1.1")
