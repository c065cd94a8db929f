"""Methods compared over a range of one parameter, on the same random draws."""
