"""One module for each command, named after it, with a function `command`.

Its docstring is the help text and ends with an example. Heavy imports go inside the function,
so that the command line starts quickly.
"""
