"""Proofs of bounds, written for `spsbox.verify` to check. docs/certificates.md describes the file."""
