"""Pattern files. Each format's module turns text into `Contents`; `conversion` does the rest."""

from meap._pattern_files.reading import read_pattern
from meap._pattern_files.writing import output_suffix, write_pattern

__all__ = ["output_suffix", "read_pattern", "write_pattern"]
