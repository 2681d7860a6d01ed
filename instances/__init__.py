"""What is asked: shops and hoist lines, their files, generators and examples. Users import these from `cpmodels`."""
