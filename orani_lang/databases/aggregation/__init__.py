"""Merges the elements of sets throughout a labelled database."""
