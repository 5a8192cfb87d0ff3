"""One module per quantity. They do no I/O, plotting or judging."""
