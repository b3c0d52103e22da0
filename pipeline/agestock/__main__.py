from agestock.cli.app import main

main()
