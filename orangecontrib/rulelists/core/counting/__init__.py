"""From rules, learned or written, and the training rows that they take, to a finished `RuleList`."""
