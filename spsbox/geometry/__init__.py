"""From sums to quadrics: frames, norms, rank, ties and flat directions."""
