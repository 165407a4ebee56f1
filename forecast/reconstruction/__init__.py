"""From whatever is known of a population's past to every year and single age of it."""
