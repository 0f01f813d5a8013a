"""The table as the search sees it."""
