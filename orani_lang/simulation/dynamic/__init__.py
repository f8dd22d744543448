"""Linked periods: a baseline, a policy on top of it, and the deviation between them."""
