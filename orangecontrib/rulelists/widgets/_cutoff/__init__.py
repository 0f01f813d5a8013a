"""The parts with which both viewers choose a cut-off, and show what follows from it."""
