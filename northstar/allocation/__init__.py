"""Who gets a place, given an order of the applicants and a capacity. No I/O."""
