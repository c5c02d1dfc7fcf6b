"""`verify`: derive stored results again, and name any difference."""
