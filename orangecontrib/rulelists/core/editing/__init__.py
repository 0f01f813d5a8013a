"""What the editor asks of the core: counting rules again, and the search's help."""
