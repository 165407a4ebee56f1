"""The parts of the regions' report that planners read first: the people, and the map."""
