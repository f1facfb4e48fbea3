"""Inner and boundary boxes in all parameters."""
