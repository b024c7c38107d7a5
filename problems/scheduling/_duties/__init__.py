"""The rule engine: it turns labour rules into graphs whose paths are the legal duties."""
