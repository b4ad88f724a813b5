import sys

from pyanray.cli import main

sys.exit(main())
