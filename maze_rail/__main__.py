import sys

from maze_rail.cli import main

if __name__ == "__main__":
    sys.exit(main())
