"""What is asked: shops and hoist lines, their files, generators and examples. Users import these from `cpmodels`."""

# Lets `cpmodels` tell this package from a user's own module of the same name.
PART_OF_CPMODELS = True
