"""What a user asks for, such as load, finalize or record, and what they are told of it."""
