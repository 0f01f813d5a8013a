"""A list in words and in HTML; how sure it is, and how it fares on other rows."""
