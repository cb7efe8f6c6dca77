from pathwatch.cli import main

main()
