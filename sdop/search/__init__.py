"""The searches. Each improves an `Incumbent`, and sees supports and problems through their interfaces."""
