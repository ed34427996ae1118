"""What a rulebook and the shared settings can say."""
