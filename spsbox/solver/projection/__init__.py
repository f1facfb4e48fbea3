"""The projection of a set on its first two coordinates."""
