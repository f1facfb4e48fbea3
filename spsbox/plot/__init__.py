"""Pictures of regions. The functions take and return matplotlib axes, and change no global setting."""

from spsbox.plot.saving import save

__all__ = ["save"]
