"""Versioned archives of plain entries. They know none of the classes that they hold."""
