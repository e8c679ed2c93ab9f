"""The same as `beamparse train`."""

import sys

if __name__ == "__main__":
    del sys.path[0]  # Use the installed package: the source beside this file may not be compiled.
    from beamparse.cli import main

    main(["train", *sys.argv[1:]])
