"""The statistics: signs, sums, the quadrics that they give, and the region with its results."""
