"""Implements Classy exactly as in Proença and van Leeuwen (2020). `classy_search` names its stages."""
