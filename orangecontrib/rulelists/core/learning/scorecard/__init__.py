"""Learns a scorecard. `card_fitting` names its stages."""
