"""Other ways to the same answers, each written to be as good as its tool allows."""
