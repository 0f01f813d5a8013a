"""Trains a stronger model for a readable one to learn from. `preparation.prepare_rows` is the way in.

A *case* is a real row or a synthetic near copy of one. Arrays of cases have the real rows first, and then the copies.
`loss/base.py` explains outputs, predictions and scores.
"""
