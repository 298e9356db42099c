"""The ways of finding rest points and their stability. Shares run over all types' strategies."""
