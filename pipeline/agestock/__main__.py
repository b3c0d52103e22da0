from agestock.commands.app import main

main()
