"""Translation and spin, each with its own temperature; and a bath that heats them."""
