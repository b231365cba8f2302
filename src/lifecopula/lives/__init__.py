"""Several lives together: statuses and the joint model."""
