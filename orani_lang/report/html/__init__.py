"""Pages that stand alone: a report of results, and a description of a model."""
