"""Would another sample give the same model? `refits` learns it again on parts of the rows, and `report` sums that up.

See "Stability" in doc/method.md.
"""
