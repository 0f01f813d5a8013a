"""Reads any table as named, typed columns."""
