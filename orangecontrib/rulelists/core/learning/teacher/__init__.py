"""Trains a stronger model for a readable one to learn from. `preparation.prepare_rows` is the way in.

An *example* is a real row or a synthetic near copy of one. Arrays have the real rows first, and then the copies.
`loss/abstract_loss.py` explains outputs, predictions and scores.
"""
