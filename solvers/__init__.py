"""How the problem is solved, one method a file. `methods` lists them."""
