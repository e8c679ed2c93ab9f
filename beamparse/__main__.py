from beamparse.cli import run

run()
