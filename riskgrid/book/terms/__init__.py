"""Terms of a trade that a file gives in its own way: under other names, or in other units."""
