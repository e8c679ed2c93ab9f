"""The neural scorer: an encoder with biaffine arc and label scores (Dozat & Manning 2017).

Nothing outside this package imports torch, and this package is imported only when asked for.
"""

from beamparse.errors import require

require("neural", "torch")
