"""The orlang command."""
