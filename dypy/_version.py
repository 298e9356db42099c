__version__ = "0.1.1"
# The versions that draw the same numbers from a seed as this one, and whose checkpoints it can therefore finish.
SAME_STREAMS = ("0.1.0", "0.1.1")
