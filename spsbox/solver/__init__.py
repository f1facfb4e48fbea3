"""Sets of the form "at least q of these quadrics hold". No statistics, and no units."""
