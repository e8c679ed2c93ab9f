"""The same as `beamparse evaluate`."""

import sys

if __name__ == "__main__":
    del sys.path[0]  # Use the installed package: the source beside this file may not be compiled.
    from beamparse.cli import main

    main(["evaluate", *sys.argv[1:]])
