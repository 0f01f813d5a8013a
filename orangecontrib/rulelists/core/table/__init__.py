"""Any table as named, typed columns, and what looks misread in it."""
