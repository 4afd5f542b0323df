"""The linear algebra that methods share: embeddings, solvers and singular-value rules."""
