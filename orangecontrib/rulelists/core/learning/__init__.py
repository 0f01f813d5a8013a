"""Holds the three learners, `classy`, `rule_list` and `scorecard`, and the parts that they share."""
