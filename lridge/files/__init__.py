"""Reading the tables that people save, and writing results without harming what is there."""
