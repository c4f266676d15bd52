"""What every estimator shares: options, procedures, sides and notes."""
