"""From a published social accounting matrix to the database of the South African model."""
