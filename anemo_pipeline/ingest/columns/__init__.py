"""What each column holds, and which sensor it belongs to."""
