"""From schedules and a rule to each member's bill."""
