"""Inner and boundary boxes in two parameters."""
