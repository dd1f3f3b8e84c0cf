"""`Tables`, and what builds and merges them."""
