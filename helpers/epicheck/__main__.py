import sys

from epicheck.cli import main

sys.exit(main())
