"""Condensation, factor reuse and rank diagnosis. Sees only matrices."""
