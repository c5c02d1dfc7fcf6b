"""Less discriminatory alternatives to a policy, from its history alone. No I/O."""
