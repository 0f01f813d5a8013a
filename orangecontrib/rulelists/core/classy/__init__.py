"""Classy, exactly as in Proença and van Leeuwen (2020). `algorithm.Classy` is the way in."""
