"""What is told from one voice alone: whether it is speech, and whose."""
