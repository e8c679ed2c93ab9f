from beamparse.cli import main

main()
