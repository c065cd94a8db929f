"""The nodes of the search tree for deadlines and networks, with two prices at each access point."""
