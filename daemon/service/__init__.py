"""The process that keeps the stages running."""
