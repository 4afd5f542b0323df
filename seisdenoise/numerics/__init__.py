"""The mathematics that methods, conditionings and measures share. Time is always the last axis."""
