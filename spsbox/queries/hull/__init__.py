"""The range of wᵀp over the region."""
