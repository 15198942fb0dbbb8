"""The ``trafficxr`` command."""
