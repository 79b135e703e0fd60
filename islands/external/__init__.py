"""External programs as a problem's function, and the study files that describe them."""
