"""Tools that build, merge and repair model databases."""
