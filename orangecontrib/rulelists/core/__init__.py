"""Rule lists and the searches for them, with no Orange and no Qt."""
