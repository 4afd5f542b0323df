"""The conditionings that follow from the job and the headers, which the flow applies before any method."""

from seisdenoise.flow.conditioning.base import StatedConditioning
from seisdenoise.flow.conditioning.delay import DelayAlignment
from seisdenoise.flow.conditioning.flatten import Flattening
from seisdenoise.flow.conditioning.gain import Agc, TimePower

# In the order in which they are applied. They are undone in the reverse order.
STATED: tuple[type[StatedConditioning], ...] = (Agc, TimePower, DelayAlignment, Flattening)
