"""Contraction and bisection of boxes: bounds for any quadrics, and pavings."""
