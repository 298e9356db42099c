"""The contract with a user's Python code: prove that it has no state, or give each run a copy of it."""
