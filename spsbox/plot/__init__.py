"""Pictures of regions. The functions take and return matplotlib axes, and change no global setting."""

from spsbox.plot.bands import band
from spsbox.plot.coefficients import intervals
from spsbox.plot.corners import corner, projection
from spsbox.plot.networks import network
from spsbox.plot.pavings import paving
from spsbox.plot.saving import save

__all__ = ["band", "corner", "intervals", "network", "paving", "projection", "save"]
