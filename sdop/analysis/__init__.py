"""Questions around a solve: unseen rows, what matters, the next best plans and the frontier."""
