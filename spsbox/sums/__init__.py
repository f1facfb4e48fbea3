"""From rows to the exact sums: terms, signs, streaming and Dask."""
