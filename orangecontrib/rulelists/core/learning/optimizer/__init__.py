"""Lowers the cost of a rule list on a binned table.

It does not know what its labels are. The teacher uses it on the real ones, and the default search on soft targets.
"""
