"""What the two searches share."""
