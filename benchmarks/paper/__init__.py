"""The experiments of Proença and van Leeuwen (2020), on any folder of tables."""
