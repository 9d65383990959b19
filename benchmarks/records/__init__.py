"""Identification from records, beside pyOMA2."""
