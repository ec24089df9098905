"""One module for each text format. A new one is listed in `detect`."""
