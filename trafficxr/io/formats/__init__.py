"""One module for each format, with ``NAMES``, ``recognises`` and ``read``."""
