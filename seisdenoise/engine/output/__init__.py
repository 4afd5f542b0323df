"""Write, checkpoint and publish."""
