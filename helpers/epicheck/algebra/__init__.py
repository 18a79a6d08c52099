"""Exact identity and sign tests, block structure and shorthand. Knows nothing of epidemics."""
