"""Formulas such as "np.log(y) ~ x + C(g)": from a frame's or a table's columns to regressors.

formulaic expands the terms, codes the factors and names the parameters. It never gets to evaluate anything:
the expressions inside the terms are interpreted here, from a fixed list of functions.
"""
