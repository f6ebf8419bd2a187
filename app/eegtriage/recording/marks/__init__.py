"""What a file's annotations mean, and which of its stretches they leave to be scored."""
