"""The table libraries. Each computes summaries and wraps results, and knows no estimator."""
