"""Connects the core to Orange: learners, models, and Orange's tables as the core's."""
