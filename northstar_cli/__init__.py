"""The `northstar` command. Each command imports what it needs itself, so help comes at once."""
