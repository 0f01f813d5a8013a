"""What every learner starts from: checked rows, weights and parameters."""
