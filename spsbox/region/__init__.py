"""The front door: `Region`, its results, their reports, and saved files."""
