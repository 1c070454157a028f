"""This module forwards `contact_value` to `closure.models.contact_values`."""

from closure.support.exports import lazy_exports

__getattr__ = lazy_exports(__name__, {"closure.models.contact_values": "contact_value"})[1]
