"""What a control engineer asks of an ARX region, reduced to bounds along exact directions."""
