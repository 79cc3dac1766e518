"""Any input as named columns, in batches."""
