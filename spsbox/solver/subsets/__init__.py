"""Bounds along a direction, by branching on which quadrics hold."""
