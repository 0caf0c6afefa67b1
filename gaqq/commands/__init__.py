"""The commands, a module each. Results go to the output; all else goes to standard error."""
