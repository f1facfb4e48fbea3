"""Tables in, versioned files in and out."""
