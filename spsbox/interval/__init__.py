"""Exact arithmetic and rounding-error bounds. docs/internals/guarantee.md gives the argument as a whole.

The inclusion rule: a result with a radius holds the exact result for every exact input within the
inputs' radii, under any rounding mode and with or without subnormals. A name that starts with
`approx_` promises nothing.
"""
