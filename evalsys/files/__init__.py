"""File formats, read and written with no knowledge of any survey."""
