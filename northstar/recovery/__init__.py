"""Back up and restore the database, and keep it from falling behind what was published."""
