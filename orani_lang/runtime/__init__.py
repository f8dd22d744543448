"""What generated code calls: sets, data, guarded arithmetic and sparse assembly."""
