import sys

from moteflow.cli import main

sys.exit(main())
