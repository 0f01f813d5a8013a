"""What the editor does to a list, with no window: counting it again, suggesting, finishing and shortening."""
