"""GEMPACK's header array (HAR) files."""

from orani_lang.formats.har_reader import read_har
from orani_lang.formats.har_writer import write_har

__all__ = ["read_har", "write_har"]
