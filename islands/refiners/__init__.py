"""When and from where an island runs a local search. The searches are in `localsearch`."""
