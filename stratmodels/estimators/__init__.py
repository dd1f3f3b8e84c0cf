"""One file per estimator: its options, and how it makes a `Fit`."""
