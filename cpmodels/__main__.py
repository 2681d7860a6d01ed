from cpmodels.cli import main

main()
