"""A model of your own, in which each user takes one of a few convex modes."""
