from mudrive.cli import main

main()
