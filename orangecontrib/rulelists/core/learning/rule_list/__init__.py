"""Learns the default rule list. `list_fitting` names its stages."""
