"""Reversible changes that make the signal simple. A new one is a file here and a line in `CONDITIONINGS`."""

from seisdenoise.flow.conditioning.base import Conditioning
from seisdenoise.flow.conditioning.delay import DelayAlignment
from seisdenoise.flow.conditioning.flatten import Flattening
from seisdenoise.flow.conditioning.gain import Agc, TimePower

# In the order in which they are applied. They are undone in the reverse order.
CONDITIONINGS: tuple[type[Conditioning], ...] = (Agc, TimePower, DelayAlignment, Flattening)
