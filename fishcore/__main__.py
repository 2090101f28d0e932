from fishcore.cli import main

main()
