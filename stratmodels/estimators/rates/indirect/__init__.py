"""`SMR`: indirect standardization."""
